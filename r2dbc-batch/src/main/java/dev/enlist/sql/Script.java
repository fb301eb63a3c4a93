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
 *
 * <p>Any line ending works, and the last semicolon is optional. Up to 1,000 statements share a round trip on the
 * pipelined path. A statement in a file can have a sixth as many characters as the heap has bytes: half of that if any
 * is beyond ASCII, and a quarter if any is beyond Latin-1. On PostgreSQL each limit is halved for DO and CREATE, and
 * while {@code standard_conforming_strings} is off. On its portable path no statement can have more characters than a
 * twelfth of the heap's bytes, nor more words, values and signs than a 160th.
 *
 * <h2>Merged transactions</h2>
 *
 * <p>psql runs a transaction for each BEGIN, and one for each statement outside any. What the end of each would have
 * done is done in its place:
 *
 * <ul>
 *   <li>{@code SET LOCAL}, {@code set_config(..., true)}, {@code SET CONSTRAINTS} and {@code READ ONLY} end there.
 *   <li>Deferred constraints and triggers fire, cursors close, those that the script's routines open too, and {@code ON
 *       COMMIT} tables are dropped or emptied. This needs PL/pgSQL. Consecutive inserts into one table share one check,
 *       unless the database has a deferred trigger.
 *   <li>ROLLBACK, {@code AND CHAIN} and {@code DISCARD ALL} take effect. So does a LOCK, a savepoint or a cursor
 *       outside BEGIN, as under {@code psql --single-transaction}.
 *   <li>COMMIT, ROLLBACK or {@code SET TRANSACTION} outside BEGIN, and BEGIN inside one, do nothing.
 *   <li>An isolation level, from BEGIN, {@code SET TRANSACTION} or the session's defaults, is that of the whole script.
 * </ul>
 *
 * <p>These are refused by line before anything runs, and work with {@link #statementByStatement}:
 *
 * <ul>
 *   <li>Two isolation levels, {@code SET TRANSACTION SNAPSHOT} and {@code PREPARE TRANSACTION}.
 *   <li>Above READ COMMITTED, a LOCK that starts a transaction but not the script. It could not precede the snapshot.
 *   <li>{@code IF NOT EXISTS} with {@code ON COMMIT}, for a table that the script has created without it.
 *   <li>A local setting or an {@code ON COMMIT} table with a computed name, if the script goes on after its
 *       transaction. Likewise a setting with a computed name, or an update of {@code pg_settings}, beside a local one.
 *   <li>{@code ON COMMIT DROP} after the script has created an event trigger, which would hear of the drop.
 *   <li>Altering, dropping or truncating a table while a cursor {@code WITH HOLD} is open.
 * </ul>
 *
 * <p>Other engines accept one pair of BEGIN and COMMIT, with its modes, and ignore a COMMIT that has no BEGIN. They
 * refuse ROLLBACK and a second transaction.
 *
 * <h2>Settings</h2>
 *
 * <p>In a caller's transaction on PostgreSQL, the script has the connection to itself, in a savepoint, and the caller's
 * settings and role are then put back. What cannot be put back is refused in a caller's transaction: {@code RESET ALL}
 * and {@code DISCARD ALL}, and on other engines {@code SET} and {@code USE}.
 *
 * <p>{@code client_encoding} and {@code standard_conforming_strings} decide how the rest of the script is read. They
 * are followed through commits, rollbacks, savepoints and resets. A change to either inside a routine or a larger query
 * is refused.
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
     *
     * <p>Java's Asian charsets differ from PostgreSQL's, so the server converts the characters of a file that declares
     * one, which takes a query and a third reading. Without such a declaration, Java's mapping applies. UTF-16 is
     * recognised even without a byte order mark.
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
