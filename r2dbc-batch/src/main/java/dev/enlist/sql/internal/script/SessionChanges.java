package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptException;
import dev.enlist.sql.internal.driver.Poolers;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.reader.Effects;
import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Verb;
import dev.enlist.tx.internal.text.Words;
import io.r2dbc.spi.Connection;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** What a script's text shows of the settings that it changes. */
final class SessionChanges {

    private final String script;
    private final DatabaseConfig config;
    private final Syntax syntax;
    private final boolean joins;
    private final Set<String> customSettings = new TreeSet<>();
    private final Set<String> roles = new TreeSet<>();
    private boolean setsStatementTimeout;
    private boolean seen;
    private @Nullable Statement firstSessionSetting;

    /**
     * Starts with no changes seen.
     *
     * @param joins whether the script runs in a caller's transaction, which goes on after the script
     */
    SessionChanges(String script, DatabaseConfig config, boolean joins) {
        this.script = script;
        this.config = config;
        this.syntax = config.syntax();
        this.joins = joins;
    }

    /** Throws if the statement changes what cannot be put back for the caller. */
    void inspect(Statement statement, Effects effects) {
        for (SettingChange setting : effects.settings()) {
            boolean lasts = !setting.local()
                    && !setting.isMode()
                    && !new Words(statement.sql(), syntax, 1).get(0).matches("reset|discard");
            firstSessionSetting = firstSessionSetting == null && lasts && syntax == Syntax.POSTGRESQL
                    ? statement
                    : firstSessionSetting;
            setsStatementTimeout |= setting.name().equals("statement_timeout");
            if (setting.value() != null && KeptSettings.isIdentity(setting.name())) {
                roles.add(setting.value());
            }
        }
        String sql = statement.sql();
        boolean planned = Verb.of(sql, syntax).isPlanned();

        if (syntax == Syntax.POSTGRESQL) {
            customSettings.addAll(CustomSettings.namedIn(sql, planned));
        }
        if (planned) {
            return;
        }
        String committer = joins ? config.source().implicitCommit(sql) : null;
        if (committer != null) {
            throw new ScriptException(
                    script,
                    statement.line(),
                    sql,
                    "On this database " + committer + " would commit the surrounding transaction, so nothing was sent."
                            + " Run the script outside that transaction.",
                    null);
        }
        Words words = new Words(sql, syntax, 3);
        boolean changes = Set.of("set", "reset", "use").contains(words.get(0));
        seen |= changes;
        boolean lasts = syntax == Syntax.POSTGRESQL
                ? words.get(0).matches("reset|discard") && words.get(1).equals("all")
                : changes && !sparesSession(words);
        if (joins && lasts) {
            throw new ScriptException(
                    script,
                    statement.line(),
                    sql,
                    "This changes settings that cannot be put back for the rest of the surrounding transaction."
                            + " Remove it, or run the script outside that transaction.",
                    null);
        }
    }

    /** Whether a SET leaves the session's settings alone: it sets a user variable, or is MariaDB's SET STATEMENT. */
    private static boolean sparesSession(Words words) {
        return words.get(0).equals("set")
                && (words.get(1).equals("statement")
                        || (words.get(1).equals("@") && !words.get(2).equals("@")));
    }

    /** Fails if the script, run without a transaction, would leave a setting to a pooler's other clients. */
    Mono<Void> requireOwnSession(Connection connection) {
        Statement setting = firstSessionSetting;
        if (setting == null) {
            return Mono.empty();
        }
        return Poolers.isBehindOne(connection)
                .filter(shared -> shared)
                .flatMap(shared -> Mono.error(new ScriptException(
                        script,
                        setting.line(),
                        setting.sql(),
                        "This connection goes through a pooler, whose other clients would inherit this setting, so"
                                + " nothing was run. Run the script as one transaction, or connect to the server"
                                + " directly.",
                        null)));
    }

    /** PostgreSQL does not list settings such as {@code app.tenant}, so they have to be asked for by name. */
    Set<String> customSettings() {
        return customSettings;
    }

    /** The roles that the script switches to. Restoring a setting may need one of them. */
    Set<String> roles() {
        return roles;
    }

    /** Whether the script sets {@code statement_timeout}, which may be too short for Enlist's own statements. */
    boolean setsStatementTimeout() {
        return setsStatementTimeout;
    }

    /**
     * Whether the connection must be closed after the script. That is the rule, because any routine can change the
     * session. H2 drops an in-memory database with its last connection, so there the connection is closed only after a
     * SET, RESET or USE.
     */
    boolean taintsConnection() {
        return syntax != Syntax.H2 || seen;
    }
}
