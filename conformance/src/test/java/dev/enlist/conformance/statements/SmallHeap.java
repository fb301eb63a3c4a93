package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Path;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import java.lang.management.BufferPoolMXBean;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import reactor.core.publisher.Flux;

/** Work that exceeds a small heap unless memory stays flat. It prints the most that was live after a collection. */
final class SmallHeap {

    private static final int SAMPLES = 10;

    private final Path path;
    private long mostLive;
    private long mostDirect;

    record Line(int id, String body) {}

    private SmallHeap(Path path) {
        this.path = path;
    }

    public static void main(String[] arguments) {
        Path path = Path.valueOf(arguments[1]);
        int rows = Integer.parseInt(arguments[2]);
        Database db = path.database(
                new ConnectionPool(ConnectionPoolConfiguration.builder(ConnectionFactories.get(arguments[0]))
                        .initialSize(0)
                        .maxSize(1)
                        .build()));
        Query query = db.sql("select generate_series(1, :n) as id, repeat('x', :width) as body")
                .bind("width", width(rows))
                .bind("n", rows);
        Flux<Line> lines = query.mapTo(Line.class).stream();
        SmallHeap run = new SmallHeap(path);
        try {
            run.consume("stream()", lines, rows);
            run.consume("stream() in a transaction", TransactionScope.required().noTimeout().stream(lines), rows);
            run.consume("results()", query.results().concatMap(result -> result.rows(Line.class)), rows);
            run.textsThatBindALargeEnum(db);
            run.distinctTexts(db, Integer.parseInt(arguments[3]));
        } catch (Throwable failure) {
            failure.printStackTrace();
            System.exit(1);
        }
        System.exit(0);
    }

    /** However few the rows, together they are twice the heap. */
    private static int width(int rows) {
        return Math.max(100, (128 << 20) / rows);
    }

    /** The consumer stops for a while now and then, long enough for a producer that ignored it to fill the heap. */
    private void consume(String name, Flux<Line> lines, int rows) {
        int expected = 0;
        for (Line line : lines.toIterable(32)) {
            assertThat(line.id() == ++expected && line.body().length() == width(rows))
                    .isTrue();
            if (expected % (rows / SAMPLES) == 1) {
                LockSupport.parkNanos(
                        Duration.ofMillis(expected == 1 ? 1_000 : 20).toNanos());
                sample();
            }
        }
        assertThat(expected).isEqualTo(rows);
        report(rows + " rows by " + name);
    }

    /** Together, their labels would be twice the heap. */
    private void textsThatBindALargeEnum(Database db) {
        db.sql(IntStream.range(0, 2_000)
                        .mapToObj(i -> "'label " + i + "', ")
                        .collect(Collectors.joining("", "create type large as enum (", "'days')")))
                .update()
                .block();
        for (int i = 0; i < 1_000; i++) {
            assertThat(db.sql("select :v::large::text || " + i)
                            .bind("v", TimeUnit.DAYS)
                            .mapTo(String.class)
                            .one()
                            .block())
                    .isEqualTo("days" + i);
        }
        sample();
        report("1000 texts that bind a large enum");
    }

    private void distinctTexts(Database db, int texts) {
        String padding = "x".repeat(2_000);
        for (int i = 0; i < texts; i++) {
            assertThat(db.sql("select :v + " + i + " where '" + padding + "' <> ''")
                            .bind("v", 1)
                            .mapTo(Integer.class)
                            .one()
                            .block())
                    .isEqualTo(i + 1);
            if (i % (texts / SAMPLES) == 0) {
                sample();
            }
        }
        Long prepared = db.sql("select count(*) from pg_prepared_statements")
                .mapTo(Long.class)
                .one()
                .block();
        assertThat(prepared).isBetween(1L, 257L);
        sample();
        report(texts + " distinct texts, " + prepared + " left prepared");
    }

    private void sample() {
        for (BufferPoolMXBean pool : ManagementFactory.getPlatformMXBeans(BufferPoolMXBean.class)) {
            mostDirect = Math.max(mostDirect, pool.getMemoryUsed());
        }
        System.gc();
        mostLive = Math.max(
                mostLive,
                ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed());
    }

    private void report(String work) {
        System.out.printf(
                "%s: %s: at most %.1f MB live, %d MB direct%n", path, work, mostLive / 1_048_576.0, mostDirect >> 20);
        mostLive = 0;
        mostDirect = 0;
    }
}
