from leslie_gui.core.session.observations import FitSettings, Observations
from tests.sessions import built_in, typed


def test_bounds_stay_with_an_edited_model_and_pass_to_no_other():
    counts = Observations(name="pond", times=(0.0, 1.0), counts={"N": (1.0, 2.0)})
    fit = FitSettings(bounds={"r": (None, 2.8)})
    session = built_in("logistic").replace(data=counts, fit=fit)
    other = typed({"N": "r*N", "M": "N"}, parameters={"r": 1.0}).definition
    assert session.with_definition(other).fit.bounds == fit.bounds
    assert session.with_model(other).fit.bounds == {}
