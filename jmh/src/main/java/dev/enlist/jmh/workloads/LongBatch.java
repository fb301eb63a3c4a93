package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import reactor.core.publisher.Mono;

/** One batch of many selects, to show how Enlist's cost grows with a batch's length. */
public record LongBatch(int statements) implements Workload {

    @Override
    public void install(Testbed database) {
        Reads.oneOf(statements).install(database);
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        return Map.of(Names.ENLIST, Operation.reactive(n -> run(clients.enlist)));
    }

    private Mono<?> run(Database db) {
        Query select = db.sql("select id, name, quantity, created from items where id = :id");
        List<Rows<Item>> steps = IntStream.range(0, statements)
                .mapToObj(id -> select.bind("id", (long) id).mapTo(Item.class))
                .toList();
        return db.batch(steps).execute().doOnNext(results -> {
            for (int id = 0; id < statements; id++) {
                Workload.expect(
                        "a step's row", id, results.get(steps.get(id)).get(0).id());
            }
        });
    }
}
