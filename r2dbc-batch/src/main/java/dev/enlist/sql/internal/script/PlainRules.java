package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.reader.Effects;
import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.sql.internal.reader.TransactionControl;
import dev.enlist.sql.internal.reader.TransactionControl.Kind;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Words;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Sends statements as they are written, except that an atomic script's one pair of BEGIN and COMMIT is left out. An
 * atomic script on PostgreSQL uses {@link MergingRules} instead.
 */
final class PlainRules implements ScriptRules {

    private final String script;
    private final Syntax syntax;
    private final boolean atomic;

    private TransactionScope scope = TransactionScope.required().noTimeout();
    private @Nullable Statement open;
    private boolean hadTransaction;

    PlainRules(String script, Syntax syntax, boolean atomic) {
        this.script = script;
        this.syntax = syntax;
        this.atomic = atomic;
    }

    @Override
    public TransactionScope scope() {
        return scope;
    }

    @Override
    public void admit(Statement statement, Effects effects, Consumer<Instruction> out) {
        TransactionControl control = TransactionControl.of(statement, syntax);
        boolean absorbed = control == null
                ? atomic && setsTransaction(statement, effects) && takeModes(effects.settings())
                : follow(statement, control);
        if (!absorbed) {
            out.accept(Instruction.of(statement));
        }
    }

    @Override
    public void end(Consumer<Instruction> out) {
        if (open != null) {
            throw ScriptRules.neverEnds(script, open);
        }
    }

    private boolean setsTransaction(Statement statement, Effects effects) {
        return effects.certain() && new Words(statement.sql(), syntax, 2).isOuter(1, "transaction");
    }

    /**
     * Tracks a transaction-control statement. Returns true if the statement is not to be sent, because the transaction
     * in which Enlist runs the script replaces it.
     */
    private boolean follow(Statement statement, TransactionControl control) {
        if (control.isAboutSavepoint()) {
            return false;
        } else if (control.kind() == Kind.BEGIN) {
            begin(statement);
            takeModes(control.modes());
        } else if (atomic && (control.kind() != Kind.COMMIT || control.chains())) {
            throw ScriptRules.misplaced(script, statement);
        } else if (control.ends() && !control.chains()) {
            open = null;
        }
        return atomic;
    }

    private void begin(Statement statement) {
        // At a BEGIN inside a transaction, PostgreSQL only warns, whereas other databases commit.
        if (open != null && syntax != Syntax.POSTGRESQL) {
            throw ScriptRules.refusal(
                    script,
                    statement,
                    "The transaction from line " + open.line() + " is still open. End it with COMMIT first.");
        } else if (atomic && hadTransaction) {
            throw ScriptRules.refusal(
                    script, statement, "A second transaction begins here, and the script runs as one." + REMEDY);
        }
        open = open == null ? statement : open;
        hadTransaction = true;
    }

    /**
     * Moves the transaction modes among the settings into the scope, since the server needs them before the transaction
     * starts. Returns whether there were any.
     */
    private boolean takeModes(List<SettingChange> settings) {
        boolean any = false;
        for (SettingChange setting : settings) {
            String value = setting.value();
            if (setting.isMode() && value != null) {
                any = true;
                if (setting.name().equals(SettingChange.ISOLATION)) {
                    scope = scope.isolation(ScriptRules.level(value));
                } else if (setting.name().equals(SettingChange.READ_ONLY) && SettingChange.isOn(value)) {
                    scope = scope.readOnly();
                }
            }
        }
        return any;
    }
}
