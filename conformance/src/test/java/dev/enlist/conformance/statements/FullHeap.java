package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.conformance.Path;
import dev.enlist.sql.Database;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import java.time.Duration;
import java.util.function.Function;
import reactor.core.publisher.Mono;

/** Results that nearly fill the heap, or would overfill it. It runs in a JVM of its own, and prints "done". */
final class FullHeap {

    private FullHeap() {}

    public static void main(String[] arguments) {
        Database db = Path.valueOf(arguments[1])
                .database(new ConnectionPool(ConnectionPoolConfiguration.builder(ConnectionFactories.get(arguments[0]))
                        .initialSize(0)
                        .maxSize(1)
                        .build()));
        try {
            if (arguments[2].equals("lists")) {
                lists(db);
            } else {
                oneLargeValue(db);
            }
            System.out.println("done");
            System.exit(0);
        } catch (Throwable failure) {
            failure.printStackTrace();
            System.exit(1);
        }
    }

    private static void lists(Database db) {
        Query query = db.sql("select repeat('x', :width), generate_series(1, :n)");
        Function<Query, Rows<String>> texts = it -> it.map(row -> row.get(0, String.class));
        for (int width : new int[] {100, 100_000}) {
            Rows<String> endless = texts.apply(query.bind("width", width).bind("n", Integer.MAX_VALUE));
            Mono<?> tooMuch = width == 100
                    ? endless.list()
                    : TransactionScope.required().run(db.batch(endless).execute());
            assertThatThrownBy(() -> tooMuch.block(Duration.ofSeconds(60))).hasMessageContaining("stream()");
        }
        // A statement for each row has the rest of a piece held in memory, and narrow rows have made that piece long.
        Query widening =
                db.sql("select repeat('x', case when n > 16 then 300000 else 1 end) from generate_series(1, 616) n");
        Mono<?> wide = texts.apply(widening).stream()
                .concatMap(row -> db.sql("select 1").update(), 1)
                .then();
        assertThatThrownBy(() -> TransactionScope.required().run(wide).block(Duration.ofSeconds(60)))
                .isInstanceOf(MappingException.class)
                .hasMessageContainingAll("heap", "in pages");

        // With what the JVM itself holds, this is more than three quarters of the heap.
        assertThat(texts.apply(query.bind("width", 1_000).bind("n", 38_000))
                        .list()
                        .block(Duration.ofSeconds(60))
                        .size())
                .isEqualTo(38_000);
    }

    private static void oneLargeValue(Database db) {
        byte[] value = db.sql("select convert_to(repeat('x', 50000000), 'UTF8')")
                .mapTo(byte[].class)
                .one()
                .block(Duration.ofSeconds(60));
        assertThat(value.length).isEqualTo(50_000_000);
        assertThat(db.sql("select length(:value)")
                        .bind("value", value)
                        .mapTo(Integer.class)
                        .one()
                        .block(Duration.ofSeconds(60)))
                .isEqualTo(50_000_000);
    }
}
