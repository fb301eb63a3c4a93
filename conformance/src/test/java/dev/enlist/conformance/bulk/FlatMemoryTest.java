package dev.enlist.conformance.bulk;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.conformance.bulk.Loader.Item;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import io.r2dbc.spi.ConnectionFactories;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import reactor.core.publisher.Flux;

/**
 * Loads more data than the heap holds, in a JVM with 64 MB. Fewer rows are made wider, so there is always more than that.
 * {@code -Denlist.bulk.rows=10000000} runs it at full size.
 */
@ExtendWith(PostgresExtension.class)
@Timeout(value = 30, unit = TimeUnit.MINUTES)
@Slow("it fills the heap of a JVM of its own")
class FlatMemoryTest {

    private static final int ROWS = Integer.getInteger("enlist.bulk.rows", 4_000);
    private static final int WIDTH = (80 << 20) / ROWS + 1;

    @ParameterizedTest
    @CsvSource({"PIPELINED, COPY_INTO", "PIPELINED, UPDATE_EACH", "PORTABLE, COPY_INTO"})
    void aLoadFitsASmallHeap(String path, String loader, TestDatabase pg, @TempDir Path folder) throws Exception {
        run(pg, folder, path, loader);
    }

    /** Apart from the others, since at full size a round trip for each row takes very long. */
    @Test
    void portableUpdateEachFitsASmallHeap(TestDatabase pg, @TempDir Path folder) throws Exception {
        run(pg, folder, "PORTABLE", "UPDATE_EACH");
    }

    /** A gigabyte goes from one COPY to another, whose condition keeps only as many rows as the other tests load. */
    @Test
    void copyOutAndCopyInFitASmallHeap(TestDatabase pg, @TempDir Path folder) throws Exception {
        run(pg, folder, "PIPELINED", "COPY");
    }

    /** Half of it is statements, and half is one COPY. */
    @Test
    void aScriptFitsASmallHeap(TestDatabase pg, @TempDir Path folder) throws Exception {
        Path script = folder.resolve("large.sql");
        String label = "x".repeat(WIDTH);
        try (Writer out = Files.newBufferedWriter(script)) {
            for (int id = 0; id < ROWS / 2; id++) {
                out.write("insert into item values (" + id + ", '" + label + "');\n");
            }
            out.write("copy item from stdin;\n");
            for (int id = ROWS / 2; id < ROWS; id++) {
                out.write(id + "\t" + label + "\n");
            }
            out.write("\\.\n");
        }
        run(pg, folder, "PIPELINED", script.toString());
    }

    private static void run(TestDatabase pg, Path folder, String path, String work)
            throws IOException, InterruptedException {
        pg.execute("create unlogged table item (id int, label text)");
        Path log = folder.resolve("child.log");
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-Xmx64m",
                        "-XX:+UseSerialGC",
                        "-XX:TieredStopAtLevel=1",
                        "-XX:+ExitOnOutOfMemoryError",
                        "-Denlist.bulk.rows=" + ROWS,
                        "-cp",
                        System.getProperty("java.class.path"),
                        Child.class.getName(),
                        pg.r2dbcUrl(),
                        path,
                        work)
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        try {
            assertThat(child.waitFor()).as(Files.readString(log)).isZero();
        } finally {
            child.destroyForcibly();
        }
        assertThat(pg.queryLong("select count(*) from item where octet_length(label) = " + WIDTH))
                .isEqualTo(ROWS);
    }

    static final class Child {

        private Child() {}

        public static void main(String[] arguments) {
            Database db =
                    dev.enlist.conformance.Path.valueOf(arguments[1]).database(ConnectionFactories.get(arguments[0]));
            if (arguments[2].endsWith(".sql")) {
                db.script(Path.of(arguments[2])).run().block();
            } else if (arguments[2].equals("COPY")) {
                String rows = "select n, repeat('x', %d) from generate_series(1, %d) n"
                        .formatted(WIDTH, Math.max(ROWS, (1 << 30) / WIDTH + 1));
                db.copyIn("copy item from stdin where id <= " + ROWS, db.copyOut("copy (" + rows + ") to stdout"))
                        .block();
            } else {
                Flux<Item> rows = Flux.range(0, ROWS).map(id -> new Item(id, "x".repeat(WIDTH)));
                Loader.valueOf(arguments[2]).load(db, rows).block();
            }
        }
    }
}
