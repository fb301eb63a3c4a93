package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.reader.Effects;
import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Words;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Chooses the isolation level and access mode of the one transaction that replaces all of a script's own transactions.
 * Refuses the script if no choice suits them all.
 */
final class TransactionModes {

    private static final Pattern LEVEL = Pattern.compile("serializable|repeatable read|read (un)?committed");

    private final String script;
    private final List<Instruction> locks = new ArrayList<>();
    private @Nullable String isolation;
    private long isolationLine;
    private @Nullable Statement readsDefaultLevel;
    private @Nullable Statement asksToWrite;
    private boolean onlyLocks = true;

    TransactionModes(String script) {
        this.script = script;
    }

    /** The isolation level that a setting's value names, or null if it leaves that to the session. */
    static @Nullable String named(@Nullable String value) {
        return value == null || value.equalsIgnoreCase(SettingChange.DEFAULT) ? null : value.toLowerCase(Locale.ROOT);
    }

    TransactionScope scope() {
        TransactionScope scope = TransactionScope.required().noTimeout();
        return isolation == null ? scope : scope.isolation(ScriptRules.level(isolation));
    }

    /**
     * The statements to send before Enlist's own first query: the script's request for READ WRITE, and its opening
     * locks. That query takes the snapshot and fixes the access mode, so they would come too late after it.
     */
    List<Instruction> prelude(boolean joins) {
        List<Instruction> prelude = new ArrayList<>();
        if (asksToWrite != null && !joins) {
            prelude.add(Instruction.added("set transaction read write", asksToWrite));
        }
        prelude.addAll(locks);
        return prelude;
    }

    /** Checks a statement's settings. Called for each statement that is not transaction control. */
    void inspect(Statement statement, Words words, Effects effects) {
        if (words.get(0).equals("set")
                && words.get(words.outer("transaction") + 1).equals("snapshot")) {
            throw ScriptRules.refusal(
                    script,
                    statement,
                    "A script that runs as one transaction cannot import a snapshot." + ScriptRules.REMEDY);
        }
        for (SettingChange setting : effects.settings()) {
            boolean decides = setting.name().endsWith(SettingChange.ISOLATION)
                    || setting.name().equals("default_" + SettingChange.READ_ONLY);
            if (decides && (!effects.certain() || setting.value() == null)) {
                throw ScriptRules.refusal(
                        script,
                        statement,
                        "What this makes of " + setting.name() + " must be known before the script starts. Use a plain"
                                + " SET statement, or run the script with statementByStatement().");
            }
        }
        ask(statement, effects.settings());
        // Any other setting may change what a lock's name means, who may take it, or how long it waits.
        onlyLocks &= words.get(0).equals("lock")
                || (words.get(0).equals("set")
                        && effects.settings().stream()
                                .allMatch(each -> each.name().contains("transaction_")));
    }

    void ask(Statement statement, List<SettingChange> settings) {
        for (SettingChange setting : settings) {
            String level = setting.name().endsWith(SettingChange.ISOLATION) ? named(setting.value()) : null;
            if (level != null && !LEVEL.matcher(level).matches()) {
                throw ScriptRules.refusal(
                        script,
                        statement,
                        "There is no isolation level \"" + level + "\". Write READ COMMITTED, REPEATABLE READ or"
                                + " SERIALIZABLE.");
            } else if (setting.name().endsWith(SettingChange.READ_ONLY) && SettingChange.isOff(setting.value())) {
                asksToWrite = statement;
            }
        }
    }

    /**
     * Records the isolation level that a statement needs. Called for each statement that does more than change a
     * setting.
     *
     * @param level the level at which psql would run the statement, or null for the session's default
     * @param locksFirst whether the statement is a LOCK that precedes all queries of its transaction
     */
    void use(Statement statement, @Nullable String level, boolean locksFirst) {
        if (level == null) {
            if (readsDefaultLevel == null && statement.sql().contains(SettingChange.ISOLATION)) {
                readsDefaultLevel = statement;
            }
            return;
        } else if (isolation == null) {
            isolation = level;
            isolationLine = statement.line();
        } else if (!isolation.equals(level)) {
            throw otherLevel(statement);
        }
        if (locksFirst && !level.startsWith("read")) {
            if (!onlyLocks) {
                throw ScriptRules.refusal(
                        script,
                        statement,
                        "This lock is meant to precede its transaction's snapshot, so it has to be the script's first"
                                + " statement after BEGIN. Move it there, or run the script with statementByStatement().");
            }
            locks.add(Instruction.added(statement.sql(), statement));
        }
    }

    void end() {
        if (readsDefaultLevel != null && isolation != null) {
            throw otherLevel(readsDefaultLevel);
        }
    }

    private RuntimeException otherLevel(Statement statement) {
        return ScriptRules.refusal(
                script,
                statement,
                "This needs another isolation level than the statement on line " + isolationLine + ", and the script"
                        + " runs as one transaction. Give both one level, or run it with statementByStatement().");
    }
}
