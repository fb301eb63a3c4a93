package dev.enlist.examples.etl;

import dev.enlist.sql.Database;
import dev.enlist.sql.ParallelBlock;
import dev.enlist.sql.ParallelException;
import dev.enlist.sql.ParallelReport;
import dev.enlist.sql.StepReport;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.Coordinator;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.IsolationLevel;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.IntStream;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Copies ten tables as one, indexes them and sums them up: first with a bad row in one feed, then without. */
public final class StagedEtl {

    private static final int SALES_PER_SHOP = 5_000;
    private static final List<String> SHOPS =
            IntStream.range(0, 10).mapToObj(number -> "shop_" + number).toList();

    /** A row of a shop's table. */
    public record Sale(int id, int productId, long cents) {}

    private final Database db;
    private final Coordinator coordinator;

    private StagedEtl(ConnectionFactory pool) {
        db = Database.of(pool);
        coordinator = Coordinator.builder().decisionsIn("warehouse", pool).build();
    }

    /** Starts an embedded server, and prints each run's progress and report. */
    public static void main(String[] args) {
        run(System.out::println);
    }

    static void run(Consumer<String> out) {
        try (PostgresServer server = PostgresServer.builder().start();
                TestDatabase warehouse = server.newDatabase()) {
            for (String shop : SHOPS) {
                warehouse.execute("create table " + shop + " (id int, product_id int, cents bigint check (cents > 0))");
            }
            warehouse.execute(
                    "create view sale as select * from " + String.join(" union all select * from ", SHOPS),
                    "create table revenue (product_id int primary key, cents numeric)");
            Runnable totals = () -> out.accept("The warehouse has " + warehouse.queryLong("select count(*) from sale")
                    + " sales, and the revenue of " + warehouse.queryLong("select count(*) from revenue")
                    + " products\n");
            StagedEtl etl = new StagedEtl(warehouse.pool(4));
            etl.coordinator.initialize().block();

            out.accept("Load ten shops on four connections. One sale of shop_7 has a negative amount");
            Flux<Sale> faulty = sales().concatWithValues(new Sale(0, 0, -1));
            etl.load(shop -> shop.equals("shop_7") ? faulty : sales(), out).block();
            totals.run();

            out.accept("Load them again, without it");
            etl.load(shop -> sales(), out).block();
            totals.run();
            warehouse.assertClean();
        }
    }

    private Mono<ParallelReport> load(Function<String, Flux<Sale>> feeds, Consumer<String> out) {
        ParallelBlock copy = db.parallel("copy").atomic(coordinator, IsolationLevel.READ_COMMITTED);
        ParallelBlock index = db.parallel("index").noTimeout();
        for (String shop : SHOPS) {
            copy = copy.step(shop, db.copyInto(shop, feeds.apply(shop)));
            index = index.step(shop, db.sql("create index on " + shop + " (product_id)"));
        }
        ParallelBlock sum = db.parallel("sum")
                .step("revenue", db.sql("insert into revenue select product_id, sum(cents) from sale group by 1"));

        return copy.then(index)
                .then(sum)
                .onProgress(step -> {
                    if (step.status() == StepReport.Status.RUNNING) {
                        out.accept("  started " + step.key());
                    }
                })
                .run()
                .onErrorResume(ParallelException.class, failure -> Mono.just(failure.report()))
                .doOnNext(report -> out.accept(report.toString()));
    }

    private static Flux<Sale> sales() {
        return Flux.range(1, SALES_PER_SHOP).map(id -> new Sale(id, id % 100, 100 + id % 900));
    }
}
