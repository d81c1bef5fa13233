"""One subpackage for each analysis: a case goes in and a result comes out."""
