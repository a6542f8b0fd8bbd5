<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-leslie-session">
    <comment>Leslie session</comment>
    <sub-class-of type="application/json"/>
    <icon name="leslie"/>
    <glob pattern="*.leslie"/>
  </mime-type>
</mime-info>
