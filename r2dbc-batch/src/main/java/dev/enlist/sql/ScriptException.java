package dev.enlist.sql;

import dev.enlist.tx.SqlFailure;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A {@link Script} was refused or one of its statements failed. A database's error is the cause, where
 * {@link SqlFailure#of} finds it.
 */
public final class ScriptException extends RuntimeException {

    private final String script;
    private final long line;
    private final @Nullable String statement;

    /** Its message is the script, the line and the reason. */
    public ScriptException(
            String script, long line, @Nullable String statement, String reason, @Nullable Throwable cause) {
        super(script + ", line " + line + ": " + reason, cause);
        this.script = script;
        this.line = line;
        this.statement = statement;
    }

    /** The file's path, or "script" for a text. */
    public String script() {
        return script;
    }

    /** The line on which the statement starts, or on which reading failed, counted from 1. */
    public long line() {
        return line;
    }

    /** The statement at fault; empty if the text could not be read as one. */
    public Optional<String> statement() {
        return Optional.ofNullable(statement);
    }
}
