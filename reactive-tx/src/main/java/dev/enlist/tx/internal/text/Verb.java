package dev.enlist.tx.internal.text;

/** What a statement does, as far as its first word tells. */
public enum Verb {
    QUERY,
    /** A query or a write behind common table expressions. */
    WITH,
    WRITE,
    COPY,
    /** A statement such as DDL, after which statements that were prepared earlier may fail. */
    DEFINITION,
    /** A statement that runs code which the text does not show, or leaves something that no rollback undoes. */
    CALL,
    /** An anonymous block, which may do what both {@link #DEFINITION} and {@link #CALL} do. */
    DO,
    OTHER;

    /** Whether the server plans it, so that it is worth preparing and cannot end a transaction. */
    public boolean isPlanned() {
        return this == QUERY || this == WITH || this == WRITE;
    }

    /** Whether it only reads or writes rows. */
    public boolean movesRows() {
        return isPlanned() || this == COPY;
    }

    /**
     * The verb of a well-formed statement that is sent once, and so is not worth a full scan for its {@link SqlFacts}.
     */
    public static Verb of(String sql, Syntax syntax) {
        Lexer lexer = new Lexer(Chars.of(sql), syntax);
        Token token = lexer.next();
        while (token.isComment()
                || token == Token.CONDITIONAL_MARK
                || lexer.key().equals("(")) {
            token = lexer.next();
        }
        return ofWord(lexer.key());
    }

    static Verb ofWord(String word) {
        return switch (word) {
            case "select", "values", "table" -> QUERY;
            case "with" -> WITH;
            case "insert", "update", "delete", "merge" -> WRITE;
            case "copy" -> COPY;
            case "alter", "create", "drop", "deallocate", "discard" -> DEFINITION;
            case "call", "execute", "prepare" -> CALL;
            case "do" -> DO;
            default -> OTHER;
        };
    }
}
