"""The likeliest errors of a mask, each with the edit that would mend it."""
