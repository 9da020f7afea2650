import pickle
import warnings

from cdarn._messages import Message, Option, Phrase, message_of


def as_flag(option):
    return f"--{option.name}"


def test_options_survive_nesting_errors_warnings_and_pickles():
    inner = Message("give ", Option("time"), " or ", Phrase("report(net)", "'cdarn report'"))
    message = Message("The id 'end=3' is odd; ", inner)
    assert message == "The id 'end=3' is odd; give time= or report(net)"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.warn(message, stacklevel=1)
    for problem in (caught[0].message, pickle.loads(pickle.dumps(ValueError(message)))):
        shell = message_of(problem).for_shell(as_flag)
        assert shell == "The id 'end=3' is odd; give --time or 'cdarn report'"


def test_a_plain_error_is_left_as_it_is():
    assert message_of(ValueError("time=3")).for_shell(as_flag) == "time=3"
