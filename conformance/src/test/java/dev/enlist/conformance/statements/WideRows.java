package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Path;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactories;
import java.time.Duration;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Rows of 1 MB, of which a heap of 64 MB can hold only a few dozen. */
final class WideRows {

    private static final int ROWS = 100;
    private static final int WIDTH = 1 << 20;
    private static final String SELECT = "select repeat('x', " + WIDTH + ")";
    private static final String MANY = SELECT + " from generate_series(1, " + ROWS + ")";
    private static final TransactionScope REQUIRED = TransactionScope.required().noTimeout();

    private WideRows() {}

    public static void main(String[] arguments) {
        Path path = Path.valueOf(arguments[1]);
        try {
            run(path.database(ConnectionFactories.get(arguments[0])), path, arguments[2]);
        } catch (Throwable failure) {
            failure.printStackTrace();
            System.exit(1);
        }
        System.exit(0);
    }

    private static void run(Database db, Path path, String work) {
        Flux<String> rows = db.sql(MANY).mapTo(String.class).stream();
        switch (work) {
            case "stream" -> {
                expect(ROWS, late(rows));
                expect(ROWS, REQUIRED.run(late(rows)));
                if (path == Path.PIPELINED) {
                    Mono<Long> between = db.sql("select 1").update();
                    expect(ROWS, REQUIRED.run(late(rows.concatMap(between::thenReturn))));
                }
            }
            case "results" -> {
                expect(2 * ROWS, late(rowsOf(db.sql(MANY + ";" + MANY))));
                expect(ROWS, REQUIRED.run(late(rowsOf(db.sql((SELECT + ";").repeat(ROWS))))));
            }
            default -> {
                Query query = db.sql(MANY + ";" + SELECT);
                expect(1, late(query.results().skip(1).concatMap(result -> result.rows(String.class))));
                Mono<Long> afterwards = query.results()
                        .collectList()
                        .flatMap(all -> all.get(0).rows(String.class).count());
                assertThat(afterwards.materialize().block().getThrowable()).hasMessageContaining("MB of a result");
            }
        }
    }

    private static Flux<String> rowsOf(Query query) {
        return query.results().concatMap(result -> result.rows(String.class));
    }

    /** Stops now and then, long enough for a producer that ignored it to fill the heap. */
    private static Mono<Long> late(Flux<String> rows) {
        return rows.map(String::length)
                .index()
                .concatMap(row -> row.getT1() % ROWS == 0 || row.getT1() == ROWS - 2
                        ? Mono.just(row.getT2()).delayElement(Duration.ofSeconds(1))
                        : Mono.just(row.getT2()))
                .filter(length -> length == WIDTH)
                .count();
    }

    private static void expect(int rows, Mono<Long> count) {
        assertThat(count.block()).isEqualTo(rows);
    }
}
