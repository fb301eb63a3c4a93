package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptException;
import dev.enlist.sql.internal.reader.Effects;
import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.util.function.Consumer;

/** Decides what to send for each statement of one pass. Its methods throw if the script must not run. */
sealed interface ScriptRules permits PlainRules, MergingRules {

    String REMEDY = " Remove it, or run the script with statementByStatement().";

    void admit(Statement statement, Effects effects, Consumer<Instruction> out);

    void end(Consumer<Instruction> out);

    /**
     * The scope in which to run an atomic script, with the modes that the script's own transactions ask for. Call this
     * only after the pass has ended.
     */
    TransactionScope scope();

    static ScriptException refusal(String script, Statement statement, String reason) {
        return new ScriptException(script, statement.line(), statement.sql(), reason, null);
    }

    static ScriptException misplaced(String script, Statement control) {
        return refusal(
                script,
                control,
                control.control() + " cannot stand here, as the script runs as one transaction." + REMEDY);
    }

    static ScriptException neverEnds(String script, Statement begin) {
        return refusal(
                script,
                begin,
                "The transaction that begins here never ends, so the file may have been cut short."
                        + " End it with COMMIT.");
    }

    static IsolationLevel level(String name) {
        return switch (name) {
            case "read uncommitted" -> IsolationLevel.READ_UNCOMMITTED;
            case "read committed" -> IsolationLevel.READ_COMMITTED;
            case "repeatable read" -> IsolationLevel.REPEATABLE_READ;
            default -> IsolationLevel.SERIALIZABLE;
        };
    }
}
