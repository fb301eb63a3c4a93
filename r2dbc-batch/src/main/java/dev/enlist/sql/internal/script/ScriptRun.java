package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptReport;
import dev.enlist.sql.internal.exec.Gateway;
import dev.enlist.sql.internal.text.Syntax;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.spi.Enlistment;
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

    private final Gateway gateway;
    private final Origin origin;
    private final boolean atomic;
    private final boolean joins;
    private final Consumer<? super ScriptReport> progress;
    private final Conversions conversions = new Conversions();

    /** What the pass that checks the script has found. */
    private record Survey(Rules rules, SessionChanges changes) {}

    private ScriptRun(
            Gateway gateway, Origin origin, boolean atomic, boolean joins, Consumer<? super ScriptReport> progress) {
        if (joins && !atomic) {
            throw new ScopeViolationException("A script that runs statementByStatement() commits as it goes, so it"
                    + " cannot be part of this transaction. Run it outside the scope, or inside suppress().");
        }
        this.gateway = gateway;
        this.origin = origin;
        this.atomic = atomic;
        this.joins = joins;
        this.progress = progress;
    }

    /** Runs the script at each subscription. */
    public static Mono<ScriptReport> start(
            Gateway gateway, Origin origin, boolean atomic, Consumer<? super ScriptReport> progress) {
        return gateway.stream(context -> {
                    boolean joins = Enlistment.inTransaction(context);
                    Mono<ScriptReport> run = new ScriptRun(gateway, origin, atomic, joins, progress).run();
                    // Joined from the start, so that the commit waits for the check and a refusal dooms it.
                    return (joins ? JOINED.run(run) : run).flux();
                })
                .single();
    }

    private Mono<ScriptReport> run() {
        return conversions.learn(gateway, this::survey).flatMap(survey -> {
            SessionChanges changes = survey.changes();
            var setup = new PieceCommand.Setup(
                    gateway, origin.name(), atomic, changes.taintsConnection(), joins, new AtomicReference<>());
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
        SessionChanges changes = new SessionChanges(origin.name(), gateway, joins);
        boolean merges = atomic && gateway.syntax() == Syntax.POSTGRESQL;
        return feed(merges ? new MergingRules(origin.name()) : plainRules())
                .use(feed -> Feed.await(feed.survey(changes::inspect)))
                .map(rules -> new Survey(rules, changes));
    }

    private Rules plainRules() {
        return new PlainRules(origin.name(), gateway.syntax(), atomic);
    }

    private Feed feed(Rules rules) {
        return new Feed(origin, gateway.syntax(), conversions, rules);
    }

    private Mono<ScriptReport> merged(PieceCommand.Setup setup, SessionChanges changes, MergingRules checked) {
        List<Instruction> prelude = checked.prelude(joins);
        Mono<Long> first = prelude.isEmpty()
                ? Mono.empty()
                : gateway.run(sink -> new PieceCommand(setup, new Piece(prelude, 0, 0), Flux.empty(), sink));
        Mono<ScriptReport> restoring = first.then(
                        Mono.zip(SavedSettings.save(gateway, changes, joins), DeferredChecks.look(gateway, joins)))
                .flatMap(before -> inTransaction(setup, checked.forRunning(before.getT2()))
                        .delayUntil(report -> before.getT1().restore()));
        return joins ? UNDISTURBED.run(restoring) : restoring;
    }

    private Mono<ScriptReport> inTransaction(PieceCommand.Setup setup, Rules rules) {
        return Playback.run(setup, feed(rules), progress, command -> gateway.run(command::apply));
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
            sink.onCancel(gateway.submit(sink.contextView(), session));
        });
    }
}
