package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptReport;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.reader.ScriptOrigin;
import dev.enlist.sql.internal.reader.ServerConversions;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.ExecutionPath;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** One subscription to a script: it checks the whole text, then gives it a transaction or a session to run in. */
public final class ScriptRun {

    private static final TransactionScope JOINED = TransactionScope.mandatory();

    /** A savepoint has the connection to itself, so the caller's other statements never meet the script's settings. */
    private static final TransactionScope UNDISTURBED = TransactionScope.nested();

    private final DatabaseConfig config;
    private final ScriptOrigin origin;
    private final boolean atomic;
    private final boolean joins;
    private final Consumer<? super ScriptReport> progress;
    private final ServerConversions conversions = new ServerConversions();

    /** What the pass that checks the script has found. */
    private record Survey(ScriptRules rules, SessionChanges changes) {}

    private ScriptRun(
            DatabaseConfig config,
            ScriptOrigin origin,
            boolean atomic,
            boolean joins,
            Consumer<? super ScriptReport> progress) {
        if (joins && !atomic) {
            throw new ScopeViolationException("A script that runs statementByStatement() commits as it goes, so it"
                    + " cannot be part of this transaction. Run it outside the scope, or inside suppress().");
        }
        if (!joins && config.isReadOnly()) {
            throw new ScopeViolationException(
                    "A script sets its own transactions' modes, so a readOnly() Database cannot hold"
                            + " it to reading. Run it on the plain Database, in a readOnly() scope if it must not write.");
        }
        this.config = config;
        this.origin = origin;
        this.atomic = atomic;
        this.joins = joins;
        this.progress = progress;
    }

    /** Runs the script at each subscription. */
    public static Mono<ScriptReport> start(
            DatabaseConfig config, ScriptOrigin origin, boolean atomic, Consumer<? super ScriptReport> progress) {
        return config.stream(null, context -> {
                    boolean joins = Enlistment.inTransaction(context);
                    Mono<ScriptReport> run = new ScriptRun(config, origin, atomic, joins, progress).run();
                    // The script joins the transaction before it is checked, so that the commit waits for the check,
                    // and a refused script dooms the transaction.
                    return (joins ? JOINED.run(run) : run).flux();
                })
                .single();
    }

    private Mono<ScriptReport> run() {
        return conversions.learn(config, this::survey).flatMap(survey -> {
            SessionChanges changes = survey.changes();
            var setup = new PieceCommand.Setup(
                    config, origin.name(), atomic, changes.taintsConnection(), joins, new AtomicReference<>());
            if (!atomic) {
                return inSession(setup, changes);
            }
            return survey.rules()
                    .scope()
                    .run(
                            survey.rules() instanceof MergingRules checked
                                    ? merged(setup, changes, checked)
                                    : Mono.defer(() -> inTransaction(setup, plainRules())));
        });
    }

    private Mono<Survey> survey() {
        SessionChanges changes = new SessionChanges(origin.name(), config, joins);
        boolean merges = atomic && config.syntax() == Syntax.POSTGRESQL;
        boolean byDriver = config.syntax() == Syntax.POSTGRESQL && config.path() == ExecutionPath.PORTABLE;
        return feed(merges ? new MergingRules(origin.name()) : plainRules())
                .use(feed -> ScriptFeed.await(feed.survey((statement, effects) -> {
                    if (byDriver) {
                        DriverRoom.require(origin.name(), statement);
                    }
                    changes.inspect(statement, effects);
                })))
                .map(rules -> new Survey(rules, changes));
    }

    private ScriptRules plainRules() {
        return new PlainRules(origin.name(), config.syntax(), atomic);
    }

    private ScriptFeed feed(ScriptRules rules) {
        return new ScriptFeed(origin, config.syntax(), conversions, rules);
    }

    private Mono<ScriptReport> merged(PieceCommand.Setup setup, SessionChanges changes, MergingRules checked) {
        List<Instruction> prelude = checked.prelude(joins);
        Mono<Long> first = prelude.isEmpty()
                ? Mono.empty()
                : config.run(sink -> new PieceCommand(setup, new ScriptPiece(prelude, 0, 0), Flux.empty(), sink));
        Mono<ScriptReport> restoring = first.then(
                        Mono.zip(SavedSettings.save(config, changes, joins), DeferredChecks.look(config, joins)))
                .flatMap(before -> inTransaction(setup, checked.forRunning(before.getT2()))
                        .delayUntil(report -> before.getT1().restore()));
        return joins ? UNDISTURBED.run(restoring) : restoring;
    }

    private Mono<ScriptReport> inTransaction(PieceCommand.Setup setup, ScriptRules rules) {
        return Playback.run(setup, feed(rules), progress, command -> config.run(command::apply));
    }

    private Mono<ScriptReport> inSession(PieceCommand.Setup setup, SessionChanges changes) {
        return Mono.create(sink -> {
            SessionCommand session = new SessionCommand(
                    setup,
                    changes,
                    start -> Playback.run(
                            setup,
                            feed(plainRules()),
                            progress,
                            command -> Mono.create(result -> start.accept(command.apply(result)))),
                    sink);
            sink.onCancel(config.submit(sink.contextView(), session));
        });
    }
}
