package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.reader.Effects;
import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.sql.internal.reader.ScriptSettings;
import dev.enlist.sql.internal.reader.TransactionControl;
import dev.enlist.sql.internal.reader.TransactionControl.Kind;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Verb;
import dev.enlist.tx.internal.text.Words;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Merges into one PostgreSQL transaction the many that psql would run: one for each BEGIN, and one for each statement
 * outside a BEGIN. Where one of those would end, statements are added that have the effects of its commit or rollback.
 */
final class MergingRules implements ScriptRules {

    private static final String SAVEPOINT = "savepoint enlist_script";

    /** What DISCARD ALL stands for. That itself cannot run in a transaction. */
    private static final List<String> DISCARD_ALL = List.of(
            "close all",
            "set session authorization default",
            "reset role",
            "reset all",
            "deallocate all",
            "unlisten *",
            "select pg_catalog.pg_advisory_unlock_all()",
            "discard plans",
            "discard temp",
            "discard sequences");

    /** One of the transactions that psql would run. */
    private static final class Part {
        /** The statement that began the transaction, or null for a single statement outside BEGIN. */
        private final @Nullable Statement begin;

        private @Nullable String isolation;
        private boolean readOnly;
        private boolean inSavepoint;
        private boolean started;
        private boolean queried;

        Part(@Nullable Statement begin, @Nullable String isolation, boolean readOnly) {
            this.begin = begin;
            this.isolation = isolation;
            this.readOnly = readOnly;
        }
    }

    private final String script;
    private final boolean savepoints;
    private final ScriptSettings settings = new ScriptSettings();
    private final LocalSettings locals;
    private final TransientObjects objects;
    private final DeferredChecks checks;
    private final TransactionModes modes;

    private @Nullable Part part;
    private @Nullable Statement last;
    private boolean needsSavepoints;

    /** For the pass that checks the script, and sends nothing. */
    MergingRules(String script) {
        this(script, false, DeferredChecks.Found.NOTHING);
    }

    private MergingRules(String script, boolean savepoints, DeferredChecks.Found found) {
        this.script = script;
        this.savepoints = savepoints;
        this.locals = new LocalSettings(script, settings);
        this.objects = new TransientObjects(script, found.at());
        this.checks = new DeferredChecks(found);
        this.modes = new TransactionModes(script);
    }

    /** New rules for the pass that runs the script, using what this checking pass has learned. */
    MergingRules forRunning(DeferredChecks.Found found) {
        return new MergingRules(script, needsSavepoints, found);
    }

    /** What must be sent before the transaction's first query. */
    List<Instruction> prelude(boolean joins) {
        return modes.prelude(joins);
    }

    @Override
    public TransactionScope scope() {
        return modes.scope();
    }

    @Override
    public void admit(Statement statement, Effects effects, Consumer<Instruction> out) {
        TransactionControl control = TransactionControl.of(statement, Syntax.POSTGRESQL);
        if (part != null && part.begin == null) {
            // The previous statement stood outside BEGIN. Its commit was put off until this statement was known, as the
            // two may be able to share their deferred checks.
            endSingle(part, control == null && checks.canWaitFor(statement), out);
        }
        Consumer<String> add = sql -> out.accept(Instruction.added(sql, statement));
        if (control == null) {
            run(statement, effects, add, out);
        } else if (control.isAboutSavepoint()) {
            if (part != null) {
                start(part, add);
            }
            settings.follow(control);
            out.accept(Instruction.of(statement));
        } else {
            control(statement, control, add);
        }
        last = statement;
    }

    @Override
    public void end(Consumer<Instruction> out) {
        if (part != null && part.begin != null) {
            throw ScriptRules.neverEnds(script, part.begin);
        } else if (part != null) {
            endSingle(part, checks.canWaitForCaller(), out);
        }
        modes.end();
        // These rules outlive their pass, and the statement may be large.
        last = null;
    }

    private void control(Statement statement, TransactionControl control, Consumer<String> add) {
        Part open = part;
        if (control.kind() == Kind.BEGIN) {
            Part begun = open != null ? open : begin(withDefaults(statement), add);
            takeModes(begun, statement, control.modes(), add);
        } else if (control.kind() == Kind.PREPARE || !control.ends() || (open == null && control.chains())) {
            throw ScriptRules.misplaced(script, statement);
        } else if (open != null) {
            if (control.kind() == Kind.COMMIT) {
                commit(open, false, add);
            } else {
                rollBack(add);
            }
            if (control.chains()) {
                begin(new Part(statement, open.isolation, open.readOnly), add);
            }
        }
        settings.follow(control);
    }

    private void run(Statement statement, Effects effects, Consumer<String> add, Consumer<Instruction> out) {
        Words words = new Words(
                statement.sql(),
                Syntax.POSTGRESQL,
                Verb.of(statement.sql(), Syntax.POSTGRESQL).isPlanned() ? 1 : 6);
        modes.inspect(statement, words, effects);
        boolean onlySets = words.get(0).matches("set|reset|show");
        boolean setsModes = effects.settings().stream().anyMatch(SettingChange::isMode);
        if (onlySets && setsModes) {
            if (part != null) {
                takeModes(part, statement, effects.settings(), add);
            }
            return;
        } else if (onlySets && effects.setsConstraints() && part == null) {
            return;
        }
        Part current = part != null ? part : withDefaults(null);
        part = current;
        if (!onlySets) {
            locals.requireAllEnded();
            objects.requireAllEnded();
            needsSavepoints |= setsModes;
            if (current.begin == null && (current.readOnly || setsModes)) {
                openSavepoint(current, add);
            }
            start(current, add);
            boolean locks = words.get(0).equals("lock");
            modes.use(statement, current.isolation, locks && !current.queried);
            current.queried |= !locks;
        }
        locals.before(statement, effects, add);
        objects.follow(statement, words, effects, add);
        if (words.get(0).equals("discard") && words.get(1).equals("all") && current.begin == null) {
            DISCARD_ALL.forEach(add);
        } else {
            out.accept(Instruction.of(statement));
        }
        checks.after(statement, words, effects, add);
    }

    private Part withDefaults(@Nullable Statement begin) {
        return new Part(
                begin,
                TransactionModes.named(settings.value("default_" + SettingChange.ISOLATION)),
                SettingChange.isOn(settings.value("default_" + SettingChange.READ_ONLY)));
    }

    private Part begin(Part begun, Consumer<String> add) {
        part = begun;
        if (savepoints) {
            openSavepoint(begun, add);
        }
        return begun;
    }

    private static void openSavepoint(Part part, Consumer<String> add) {
        add.accept(SAVEPOINT);
        part.inSavepoint = true;
    }

    private void takeModes(Part open, Statement statement, List<SettingChange> asked, Consumer<String> add) {
        for (SettingChange mode : asked) {
            if (mode.name().equals(SettingChange.ISOLATION)) {
                open.isolation = TransactionModes.named(mode.value());
            } else if (mode.name().equals(SettingChange.READ_ONLY)) {
                open.readOnly = SettingChange.isOn(mode.value());
                needsSavepoints |= open.readOnly;
                if (open.started) {
                    add.accept("set transaction read " + (open.readOnly ? "only" : "write"));
                }
            }
        }
        modes.ask(statement, asked);
    }

    /**
     * Marks the script's transaction as started, and applies READ ONLY, which the script could take back until this
     * point. The mode ends with the savepoint in which it is set.
     */
    private void start(Part open, Consumer<String> add) {
        if (!open.started && open.readOnly) {
            needsSavepoints = true;
            add.accept("set transaction read only");
        }
        open.started = true;
    }

    private void endSingle(Part single, boolean checksWait, Consumer<Instruction> out) {
        Statement cause = Objects.requireNonNull(last);
        commit(single, checksWait && settings.locals().isEmpty(), sql -> out.accept(Instruction.added(sql, cause)));
        settings.endStatement();
    }

    /** Emulates a commit in the server's order, so deferred triggers still see local settings and temporary tables. */
    private void commit(Part open, boolean checksWait, Consumer<String> add) {
        if (!checksWait) {
            checks.commit(add);
        }
        if (open.inSavepoint) {
            add.accept("release " + SAVEPOINT);
        }
        objects.commit(add);
        locals.commit(add);
        part = null;
    }

    private void rollBack(Consumer<String> add) {
        needsSavepoints = true;
        add.accept("rollback to " + SAVEPOINT);
        add.accept("release " + SAVEPOINT);
        checks.rollBack();
        objects.rollBack();
        locals.rollBack();
        part = null;
    }
}
