"""Lays out the text of a model in the one way that `fmt` writes and `convert` prints.

The words come from the text, so that nothing is lost that the tree leaves out, such as comments and helpful
parentheses. Their spelling, spacing and indentation come from what the printer writes for the same tree.

What it must preserve: the tree, apart from the letter case of built-ins, and every comment in its order. A result that
differs from the text is parsed again and compared on both counts, and the formatter raises if it cannot get them equal.

Example:

    CLUSTER go WHEN (n>0){n:=n-1;busy=true # taken
    }

becomes

    cluster go when n > 0 {
      n = n - 1
      busy = true  # taken
    }

The modules, in reading order:

    words    matches the tokens of the text with those of the printer
    tidying  drops idle punctuation, and moves comments to where a line can break
    breaks   breaks a statement that is too wide
    layout   `format_text`, which runs these steps and checks the result
    files    keeps a file's encoding and line ends, and makes diffs
"""
