package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import java.util.Map;
import reactor.core.publisher.Mono;

/** Scopes inside one another, each with a select, to show how Enlist's cost grows with their depth. */
public record DeepScopes(int depth) implements Workload {

    private static final TransactionScope NESTED = TransactionScope.nested();

    @Override
    public int mostWarmUps(boolean first) {
        return 8;
    }

    @Override
    public void install(Testbed database) {
        // It has no tables.
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        return Map.of(
                Names.ENLIST,
                Operation.reactive(n -> TransactionScope.required()
                        .run(below(clients.enlist, 0))
                        .single()
                        .doOnNext(reached -> Workload.expect("the depth", depth, reached))));
    }

    private Mono<Integer> below(Database db, int level) {
        Mono<Integer> next = db.sql("select :level + 1")
                .bind("level", level)
                .mapTo(Integer.class)
                .one();
        return level == depth ? Mono.just(level) : NESTED.run(next.flatMap(deeper -> below(db, deeper)));
    }
}
