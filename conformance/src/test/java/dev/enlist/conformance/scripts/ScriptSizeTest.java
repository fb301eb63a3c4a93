package dev.enlist.conformance.scripts;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Slow;
import dev.enlist.sql.Database;
import dev.enlist.sql.ScriptException;
import io.r2dbc.spi.ConnectionFactories;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** In a JVM with a small heap, a statement is refused by line, or else it loads. */
@Slow("it fills the heap of a JVM of its own")
class ScriptSizeTest extends OnBothPaths {

    @Test
    void theLongestStatementsThatAreAcceptedFitTheHeap(@TempDir Path folder) throws Exception {
        pg.execute("create unlogged table kept (v text)");
        run(folder, Child.class, "-Xmx40m", "-XX:+UseSerialGC");
        assertThat(pg.queryLong("select count(*) from kept where length(v) > 1000000"))
                .isEqualTo(6);
    }

    @Test
    void aStatementOf20MillionCharactersRunsOrIsRefusedIn128Megabytes(@TempDir Path folder) throws Exception {
        pg.execute("create unlogged table kept (v int)");
        run(folder, Largest.class, "-Xmx128m", "-XX:+UseG1GC");
        long shortest = path == dev.enlist.conformance.Path.PIPELINED ? 20_000_000 : 10_000_000;
        assertThat(pg.queryLong("select count(*) from kept where v >= " + shortest))
                .isEqualTo(4);
    }

    @ParameterizedTest
    @ValueSource(strings = {"-XX:+UseSerialGC", "-XX:+UseG1GC"})
    void soDoThoseThatAreCopiedOrTakenApart(String collector, @TempDir Path folder) throws Exception {
        pg.execute("create unlogged table kept (v int)");
        run(folder, Costly.class, "-Xmx48m", collector);
        assertThat(pg.queryLong("select count(*) from kept")).isEqualTo(6);
    }

    private void run(Path folder, Class<?> main, String heap, String collector) throws Exception {
        Path log = folder.resolve("child.log");
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        heap,
                        collector,
                        "-XX:TieredStopAtLevel=1",
                        "-XX:+ExitOnOutOfMemoryError",
                        "-cp",
                        System.getProperty("java.class.path"),
                        main.getName(),
                        pg.r2dbcUrl(),
                        path.name(),
                        folder.resolve("large.sql").toString())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        try {
            assertThat(child.waitFor()).as(Files.readString(log)).isZero();
        } finally {
            child.destroyForcibly();
        }
    }

    /** Runs the longest statement of a shape that is accepted, twice in one script. */
    private static void longest(String[] arguments, String first, String start, String unit, String end, int length)
            throws IOException {
        Database db = dev.enlist.conformance.Path.valueOf(arguments[1]).database(ConnectionFactories.get(arguments[0]));
        Path file = Path.of(arguments[2]);
        String block = unit.repeat(100);
        for (int left = length; left > 0; left = Child.limitIfRefused(db, file) - 1_000) {
            try (Writer out = Files.newBufferedWriter(file)) {
                out.write(first);
                for (int statement = 0; statement < 2; statement++) {
                    out.write("\n" + start);
                    for (int i = 0; i < left / block.length(); i++) {
                        out.write(block);
                    }
                    out.write(end);
                }
            }
        }
    }

    static final class Largest {

        private Largest() {}

        public static void main(String[] arguments) throws IOException {
            for (int length : new int[] {20_000_000, 23_000_000}) {
                longest(arguments, "", "insert into kept values (length('", "x", "'));", length);
            }
        }
    }

    static final class Costly {

        private static final int LENGTH = 9_000_000;

        private Costly() {}

        public static void main(String[] arguments) throws IOException {
            longest(arguments, "", "insert into kept values (", "/* */", "1);", LENGTH);
            longest(
                    arguments,
                    "",
                    "do $$ begin execute 'insert into kept values (length(''",
                    "x",
                    "''))'; end $$;",
                    LENGTH);
            longest(
                    arguments,
                    "set standard_conforming_strings = off;",
                    "insert into kept values (length('\\'",
                    "x",
                    "'));",
                    LENGTH);
        }
    }

    static final class Child {

        private static final Pattern LIMIT = Pattern.compile("line 2: .* longer than the (\\d+) characters");

        private Child() {}

        public static void main(String[] arguments) throws IOException {
            Database db =
                    dev.enlist.conformance.Path.valueOf(arguments[1]).database(ConnectionFactories.get(arguments[0]));
            Path file = Path.of(arguments[2]);
            for (String text : new String[] {"x€", "漢漢", "éé"}) {
                int length = text.startsWith("x") ? 7_000_000 : 4_000_000;
                while (length > 0) {
                    write(file, text, length);
                    length = limitIfRefused(db, file) - 1_000;
                }
            }
        }

        /** Two statements, whose values repeat the first character and end with the second. */
        private static void write(Path file, String text, int length) throws IOException {
            String block = text.substring(0, 1).repeat(100);
            try (Writer out = Files.newBufferedWriter(file)) {
                for (int statement = 0; statement < 2; statement++) {
                    out.write("\ninsert into kept values ('");
                    for (int i = 0; i < length / block.length(); i++) {
                        out.write(block);
                    }
                    out.write(text.charAt(1) + "');");
                }
            }
        }

        private static int limitIfRefused(Database db, Path file) {
            try {
                db.script(file).run().block();
                return 0;
            } catch (ScriptException fault) {
                Matcher limit = LIMIT.matcher(fault.getMessage());
                if (!limit.find()) {
                    throw fault;
                }
                return Integer.parseInt(limit.group(1));
            }
        }
    }
}
