package dev.enlist.tx.internal.text;

/** The kinds of token. White space is skipped and has none. */
public enum Token {
    LINE_COMMENT,
    BLOCK_COMMENT,
    /** The start or end of a MariaDB comment whose content the server runs. */
    CONDITIONAL_MARK,
    /** A keyword or an unquoted identifier. */
    WORD,
    QUOTED_NAME,
    /** A string constant, or one piece of a constant that continues on another line. */
    STRING,
    NUMBER,
    /** {@code :name} */
    NAMED_PARAMETER,
    /** {@code $1} */
    NUMBERED_PARAMETER,
    /** {@code ::}, or any other single character. */
    SYMBOL,
    /** The semicolon that ends a statement. Only {@link StatementScanner} tells it from other semicolons. */
    TERMINATOR,
    END;

    /** Whether the server ignores this token. */
    public boolean isComment() {
        return this == LINE_COMMENT || this == BLOCK_COMMENT;
    }

    /** Whether the statement stops before this token. */
    public boolean endsStatement() {
        return this == TERMINATOR || this == END;
    }
}
