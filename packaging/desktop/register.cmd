@echo off
rem Let this copy of Leslie open .leslie files, for this user. Untested.
set classes=HKCU\Software\Classes
reg add %classes%\.leslie /ve /d Leslie.Session /f
reg add %classes%\Leslie.Session /ve /d "Leslie session" /f
reg add %classes%\Leslie.Session\DefaultIcon /ve /d "%~dp0leslie-gui.exe,0" /f
reg add %classes%\Leslie.Session\shell\open\command /ve /d "\"%~dp0leslie-gui.exe\" \"%%1\"" /f
