package dev.enlist.sql.internal.reader;

/** A script cannot be read as SQL. */
public final class ScriptSyntaxException extends RuntimeException {

    private final long line;
    private final String reason;

    ScriptSyntaxException(long line, String reason) {
        super("Line " + line + ": " + reason);
        this.line = line;
        this.reason = reason;
    }

    /** The line at fault, counted from 1. */
    public long line() {
        return line;
    }

    /** What is wrong and what to do about it, in whole sentences. */
    public String reason() {
        return reason;
    }
}
