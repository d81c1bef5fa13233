"""The page of any analysis: its draft, its forms, its answer, its long run and its place in the site."""
