"""Whether k-space looks like what it is taken for, judged before any solve."""
