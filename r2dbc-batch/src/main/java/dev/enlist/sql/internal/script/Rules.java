package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptException;
import dev.enlist.sql.internal.script.ScriptItem.Statement;
import dev.enlist.sql.internal.text.Syntax;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Judges a script's transaction control, statement by statement. */
final class Rules {

    private static final Set<String> BEGINS = Set.of("BEGIN", "START TRANSACTION");
    private static final Set<String> COMMITS = Set.of("COMMIT", "END");
    private static final Set<String> ALSO_END = Set.of("ROLLBACK", "ABORT", "PREPARE TRANSACTION");
    private static final Set<String> SAVEPOINTS = Set.of("SAVEPOINT", "RELEASE", "SAVE TRANSACTION");
    private static final String REMEDY = " Remove it, or run the script with statementByStatement().";
    private static final int MOST_WORDS = 16;

    private final String script;
    private final Syntax syntax;
    private final boolean atomic;

    private TransactionScope scope = TransactionScope.required().noTimeout();
    private @Nullable Statement open;
    private boolean justOpened;
    private boolean hadTransaction;

    Rules(String script, Syntax syntax, boolean atomic) {
        this.script = script;
        this.syntax = syntax;
        this.atomic = atomic;
    }

    /** The scope for an atomic script, with whatever its own BEGIN or SET TRANSACTION asks for. */
    TransactionScope scope() {
        return scope;
    }

    /** Whether to send the statement. It throws if the script must not run. */
    boolean admit(Statement statement) {
        if (justOpened) {
            countTransaction(statement);
        }
        String control = statement.control();
        if (control == null) {
            return !(atomic && takeSetTransaction(statement.sql()));
        }
        Words words = new Words(statement.sql(), syntax, MOST_WORDS);
        if (SAVEPOINTS.contains(control) || (control.equals("ROLLBACK") && words.outer("to") < words.size())) {
            return true;
        }
        // Otherwise it stands inside a MariaDB block, and cannot be told apart from the rest of it.
        boolean alone = control.toLowerCase(Locale.ROOT).startsWith(words.get(0))
                && !words.get(1).equals("not");
        boolean chains = words.get(words.outer("and") + 1).equals("chain");
        if (alone && BEGINS.contains(control)) {
            begin(statement, words);
        } else if (!atomic) {
            open = alone && !chains && (COMMITS.contains(control) || ALSO_END.contains(control)) ? null : open;
        } else if (alone && !chains && COMMITS.contains(control) && open != null) {
            open = null;
        } else {
            throw refusal(statement, control + " cannot stand here, as the script runs as one transaction." + REMEDY);
        }
        return !atomic;
    }

    /** Throws if the script must not end here. */
    void end() {
        if (open != null) {
            throw refusal(
                    open,
                    "The transaction that begins here never ends, so the file may have been cut short."
                            + " End it with COMMIT.");
        }
    }

    private void begin(Statement statement, Words words) {
        if (open != null) {
            throw refusal(
                    statement,
                    "The transaction from line " + open.line() + " is still open. End it with COMMIT first.");
        }
        open = statement;
        justOpened = atomic;
        takeModes(words);
    }

    /** The server wants it before the first query, and the script's first query is not the transaction's. */
    private boolean takeSetTransaction(String sql) {
        if (!sql.regionMatches(true, 0, "set", 0, 3)) {
            return false;
        }
        Words words = new Words(sql, syntax, MOST_WORDS);
        return words.get(1).equals("transaction") && takeModes(words);
    }

    /** Returns whether the words name any. */
    private boolean takeModes(Words words) {
        boolean any = false;
        for (int i = 1; i < words.size(); i++) {
            if (words.get(i).equals("level")) {
                scope = scope.isolation(level(words.get(i + 1), words.get(i + 2)));
                any = true;
            } else if (words.get(i).equals("only")) {
                scope = scope.readOnly();
                any = true;
            }
        }
        return any;
    }

    private static IsolationLevel level(String first, String second) {
        return switch (first) {
            case "repeatable" -> IsolationLevel.REPEATABLE_READ;
            case "read" ->
                second.equals("uncommitted") ? IsolationLevel.READ_UNCOMMITTED : IsolationLevel.READ_COMMITTED;
            default -> IsolationLevel.SERIALIZABLE;
        };
    }

    /** pg_dump opens a transaction for each group of large objects, only because writing them needs one. */
    private void countTransaction(Statement first) {
        justOpened = false;
        if (open == null || first.sql().startsWith("SELECT pg_catalog.lo_open(")) {
            return;
        }
        if (hadTransaction) {
            throw refusal(open, "A second transaction begins here, and the script runs as one." + REMEDY);
        }
        hadTransaction = true;
    }

    private ScriptException refusal(Statement statement, String reason) {
        return new ScriptException(script, statement.line(), statement.sql(), reason, null);
    }
}
