"""One page that a reviewer can check: verdicts, errors, uncertainty and every input."""
