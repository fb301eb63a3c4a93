package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.internal.Session;
import java.time.Duration;
import java.util.List;
import reactor.core.publisher.Mono;

/** An intent on a connection of its own, which stays open while a global transaction's branches come and go. */
public final class OpenDecision {

    private static final Duration PATIENCE = Duration.ofSeconds(10);

    private final DecisionTable table;
    private final Session session;
    private final Intent intent;
    private volatile boolean inDoubt;

    private OpenDecision(DecisionTable table, Session session, Intent intent) {
        this.table = table;
        this.session = session;
        this.intent = intent;
    }

    /** Must not be cancelled. The connection is not the pool's, as the branches may need all of those. */
    public static Mono<OpenDecision> begin(Coordination coordination, String id) {
        return coordination
                .table()
                .flatMap(table -> Mono.deferContextual(context -> {
                    Session session = new Session(coordination.decisionSite().direct(), context, PATIENCE);
                    return session.call(connection ->
                                    Sql.run(connection, Sql.BEGIN).then(table.intend(connection, id, List.of(), 0L)))
                            .map(intent -> new OpenDecision(table, session, intent))
                            .onErrorResume(failure -> session.close().then(Mono.error(failure)));
                }));
    }

    public Intent intent() {
        return intent;
    }

    /** Completes at the commit point. After an error nothing has committed, unless {@link #isInDoubt}. */
    public Mono<Void> commit(List<Branch> branches) {
        return session.call(connection -> table.restate(connection, intent, branches))
                .flatMap(restated -> session.call(connection -> Sql.run(connection, "COMMIT"))
                        .onErrorResume(failure -> {
                            session.sever();
                            return restated.lookUp(new CommitUnknownException("COMMIT has failed.", failure));
                        }))
                .doOnError(CommitUnknownException.class, unknown -> inDoubt = true);
    }

    public boolean isInDoubt() {
        return inDoubt;
    }

    /** Rolls the row back, unless it has committed. It never fails. */
    public Mono<Void> close() {
        return session.call(connection -> Mono.from(connection.rollbackTransaction()))
                .onErrorComplete()
                .then(session.close());
    }
}
