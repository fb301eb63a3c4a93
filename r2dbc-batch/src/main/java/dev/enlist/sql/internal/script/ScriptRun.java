package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptReport;
import dev.enlist.sql.internal.exec.Gateway;
import dev.enlist.sql.internal.text.Syntax;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.spi.Enlistment;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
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
    private final SessionChanges changes;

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
        this.changes = new SessionChanges(origin.name(), gateway, joins);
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
        return Feed.using(origin, gateway.syntax(), atomic, feed -> Feed.await(feed.survey(changes::inspect)))
                .flatMap(rules -> {
                    var setup = new PieceCommand.Setup(
                            gateway, origin.name(), atomic, changes.taintsConnection(), joins, new AtomicReference<>());
                    return atomic ? rules.scope().run(inTransaction(setup)) : inSession(setup);
                });
    }

    private Mono<ScriptReport> inTransaction(PieceCommand.Setup setup) {
        Mono<ScriptReport> script = Playback.run(setup, origin, progress, command -> gateway.run(command::apply));
        if (gateway.syntax() != Syntax.POSTGRESQL) {
            return script;
        }
        Mono<ScriptReport> restoring = SavedSettings.save(gateway, changes.customSettings())
                .flatMap(saved -> script.delayUntil(report -> saved.restore(gateway, joins)));
        return joins ? UNDISTURBED.run(restoring) : restoring;
    }

    private Mono<ScriptReport> inSession(PieceCommand.Setup setup) {
        return Mono.create(sink -> {
            SessionCommand session = new SessionCommand(
                    setup,
                    changes,
                    start -> Playback.run(
                            setup,
                            origin,
                            progress,
                            command -> Mono.create(result -> start.accept(command.apply(result)))),
                    sink);
            sink.onCancel(gateway.submit(sink.contextView(), session));
        });
    }
}
