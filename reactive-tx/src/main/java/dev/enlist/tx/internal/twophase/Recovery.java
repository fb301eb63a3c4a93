package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.Coordinator;
import dev.enlist.tx.InDoubtTransaction;
import dev.enlist.tx.InDoubtTransaction.Decision;
import dev.enlist.tx.RecoveryReport;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.twophase.Inspection.Found;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;

/**
 * One pass of recovery, a step at a time. It rests on two rules. A commit row is written before any branch is prepared
 * and never again, so a key that can be inserted belongs to a transaction that can never commit, or to one whose row
 * was pruned. And a commit row is pruned only when none of its branches is left, so in that case there is nothing to
 * roll back by mistake.
 */
final class Recovery {

    private static final Logger LOG = Loggers.getLogger(Coordinator.class);
    private static final int PRUNE_BATCH = 10_000;

    private final Inspection inspection;
    private final DecisionTable table;
    private final DirectConnection home;
    private final Map<String, Mono<Decision>> decisions = new HashMap<>();
    private final List<InDoubtTransaction> left = new ArrayList<>();
    private int committed;
    private int rolledBack;
    private long pruned;

    Recovery(Inspection inspection) {
        this.inspection = inspection;
        this.table = inspection.table;
        this.home = inspection.direct(inspection.home());
    }

    Mono<RecoveryReport> run() {
        return inspection
                .list()
                .flatMap(listing -> Flux.fromIterable(listing.found())
                        .concatMap(this::resolve)
                        .then(prune(listing.labels())))
                .then(Mono.fromSupplier(
                        () -> new RecoveryReport(committed, rolledBack, pruned, left, inspection.failures)));
    }

    private Mono<Void> resolve(Found found) {
        Gid gid = found.gid();
        if (gid == null) {
            return leave(found, Decision.UNKNOWN_FORMAT);
        }
        return decisions.computeIfAbsent(gid.transaction(), this::settle).flatMap(decision -> switch (decision) {
            case COMMIT, ABORT -> finish(found, gid, decision);
            case UNDECIDED, UNKNOWN_FORMAT -> leave(found, decision);
        });
    }

    private Mono<Decision> settle(String id) {
        return table.settle(home, id)
                .onErrorResume(failure -> inspection.failed(inspection.home(), failure))
                .defaultIfEmpty(Decision.UNDECIDED)
                .cache();
    }

    private Mono<Void> finish(Found found, Gid gid, Decision decision) {
        boolean commit = decision == Decision.COMMIT;
        return Outcomes.finish(inspection.direct(found.site()), gid, commit)
                .filter(byUs -> byUs)
                .doOnNext(byUs -> {
                    committed += commit ? 1 : 0;
                    rolledBack += commit ? 0 : 1;
                    LOG.info("Recovery has {} {}", commit ? "committed" : "rolled back", gid);
                })
                .then()
                .onErrorResume(
                        failure -> inspection.failed(found.site(), failure).then(leave(found, decision)));
    }

    private Mono<Void> leave(Found found, Decision decision) {
        return Mono.fromRunnable(() -> left.add(found.with(decision)));
    }

    private Mono<Void> prune(List<String> labels) {
        return Mono.defer(() -> pruneBatch(labels))
                .repeat()
                .takeWhile(more -> more)
                .then()
                .onErrorResume(failure -> inspection.failed(inspection.home(), failure));
    }

    /**
     * Emits whether there may be more. The rows are chosen before the participants are listed: a row that was visible
     * by then had all its branches prepared, so a listing that shows none shows that all are done.
     */
    private Mono<Boolean> pruneBatch(List<String> labels) {
        return table.expired(home, labels, PRUNE_BATCH)
                .filter(expired -> !expired.isEmpty())
                .flatMap(expired -> inspection.list().flatMap(listing -> {
                    Set<String> done = new HashSet<>(expired);
                    // Match by substring, so that an id in a later version's format also keeps its decision.
                    listing.found().forEach(found -> done.removeIf(found.text()::contains));
                    return table.delete(home, done, listing.labels()).map(count -> {
                        pruned += count;
                        return expired.size() == PRUNE_BATCH && count > 0;
                    });
                }))
                .defaultIfEmpty(false);
    }
}
