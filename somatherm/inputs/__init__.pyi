from .names import match_name as match_name
