package dev.enlist.sql;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.reader.ScriptOrigin;
import dev.enlist.sql.internal.script.ScriptRun;
import dev.enlist.tx.ScopeViolationException;
import java.nio.charset.Charset;
import java.util.Objects;
import java.util.function.Consumer;
import reactor.core.publisher.Mono;

/**
 * A file or a text of SQL statements, such as a migration or the plain output of {@code pg_dump}. It has no parameters:
 * {@code :name} and {@code $1} reach the server as they are written.
 *
 * <p>By default it runs as one transaction, and a file is UTF-8 unless a byte order mark or its own
 * {@code SET client_encoding} says otherwise. On PostgreSQL its own transactions are merged into that one so as to leave
 * what psql would, and it is refused where they cannot be. It is immutable and thread-safe; each option returns a copy.
 */
public final class Script {

    private final DatabaseConfig config;
    private final ScriptOrigin origin;
    private final boolean atomic;
    private final Consumer<? super ScriptReport> progress;

    Script(DatabaseConfig config, ScriptOrigin origin) {
        this(config, origin, true, report -> {});
    }

    private Script(
            DatabaseConfig config, ScriptOrigin origin, boolean atomic, Consumer<? super ScriptReport> progress) {
        this.config = config;
        this.origin = origin;
        this.atomic = atomic;
        this.progress = progress;
    }

    /**
     * Names the file's charset. A byte order mark still overrides it, and a text has no use for it. If the file declares
     * this same encoding to PostgreSQL, its characters mean what the server takes them to mean.
     */
    public Script charset(Charset charset) {
        return new Script(config, origin.in(Objects.requireNonNull(charset, "charset")), atomic, progress);
    }

    /**
     * Lets each statement commit by itself, as {@code CREATE INDEX CONCURRENTLY} and {@code VACUUM} require. All run on
     * one connection, where the script's own BEGIN, COMMIT and ROLLBACK take effect. What ran before a failure stays.
     * Inside a transaction, running it is a {@link ScopeViolationException}.
     */
    public Script statementByStatement() {
        return new Script(config, origin, false, progress);
    }

    /**
     * Tells the listener what has run so far, which need not have been committed. It is called one call at a time,
     * perhaps on an event loop, so it must not block. If it throws, the script fails.
     */
    public Script onProgress(Consumer<? super ScriptReport> listener) {
        return new Script(config, origin, atomic, Objects.requireNonNull(listener, "listener"));
    }

    /**
     * Subscribing reads the whole script to check it, then reads it again and runs it. It reads on
     * {@code Schedulers.boundedElastic()}.
     *
     * <p>It joins the ambient transaction, or has one of its own with no deadline. Failing or cancelling stops it and
     * rolls that transaction back. Its connection is closed afterwards, since its session may have been changed.
     *
     * <p>MariaDB and H2 commit at each DDL statement. There a failure rolls back only to the last one, and says which
     * that was; inside a transaction such a script is refused.
     *
     * <p>A fault in the text, or a statement that the server rejects, is a {@link ScriptException}. A file that cannot
     * be read is an {@link java.io.IOException}.
     */
    public Mono<ScriptReport> run() {
        return ScriptRun.start(config, origin, atomic, progress);
    }

    /** The file's path, the resource's URL, or "script" for a text. */
    @Override
    public String toString() {
        return origin.name();
    }
}
