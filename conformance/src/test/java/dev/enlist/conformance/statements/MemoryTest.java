package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Path;
import dev.enlist.conformance.Slow;
import dev.enlist.conformance.pipeline.Pools;
import dev.enlist.conformance.servers.NeedsOwnSession;
import java.io.File;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs {@link SmallHeap}, {@link WideRows} and {@link FullHeap} in JVMs of their own. */
@NeedsOwnSession("it counts the session's prepared statements")
@Slow("it fills the heap of a JVM of its own")
class MemoryTest extends OnBothPaths {

    private static final int ROWS = Integer.getInteger("enlist.memory.rows", 50_000);
    private static final int TEXTS = Integer.getInteger("enlist.memory.texts", 1_000);

    @TempDir
    File directory;

    @Test
    @Timeout(value = 30, unit = TimeUnit.MINUTES)
    void rowsAndDistinctTextsFitIn64Megabytes() throws Exception {
        // On the portable path the statements are the driver's, and by default it keeps them all.
        String url = path == Path.PORTABLE ? Pools.url(pg, "preparedStatementCacheQueries=256") : pg.r2dbcUrl();
        List<String> options = List.of("-Xmx64m", "-XX:+UseSerialGC", "-XX:+ExitOnOutOfMemoryError", directMemory());

        String report =
                run(options, SmallHeap.class, url, path.name(), Integer.toString(ROWS), Integer.toString(TEXTS));

        assertThat(report).doesNotContain("LEAK").contains("distinct texts");
        if (System.getProperty("enlist.memory.rows") != null) {
            System.out.print(report);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"-XX:+UseSerialGC", "-XX:+UseG1GC"})
    void aListIsRefusedOnlyIfTheHeapCannotHoldIt(String collector) throws Exception {
        assertThat(run(
                        List.of("-Xmx64m", collector, directMemory()),
                        FullHeap.class,
                        pg.r2dbcUrl(),
                        path.name(),
                        "lists"))
                .doesNotContain("OutOfMemoryError")
                .contains("done");
    }

    @Test
    void aValueOf50MegabytesFitsIn256() throws Exception {
        assertThat(run(
                        List.of("-Xmx256m", "-XX:+UseG1GC", "-XX:MaxDirectMemorySize=1g"),
                        FullHeap.class,
                        pg.r2dbcUrl(),
                        path.name(),
                        "value"))
                .contains("done");
    }

    @ParameterizedTest
    @ValueSource(strings = {"stream", "results", "unread"})
    void rowsOfAMegabyteFitIn64(String work) throws Exception {
        List<String> options = List.of(
                "-Xmx64m",
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-XX:+ExitOnOutOfMemoryError",
                directMemory());

        assertThat(run(options, WideRows.class, pg.r2dbcUrl(), path.name(), work))
                .doesNotContain("LEAK");
    }

    /** Behind a slow subscriber the driver takes tens of megabytes of it. */
    private String directMemory() {
        return "-XX:MaxDirectMemorySize=" + (path == Path.PORTABLE ? "1g" : "64m");
    }

    private String run(List<String> options, Class<?> main, String... arguments) throws Exception {
        File output = new File(directory, "output");
        List<String> command =
                new ArrayList<>(List.of(new File(System.getProperty("java.home"), "bin/java").getPath()));
        command.addAll(options);
        command.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
        command.addAll(List.of(arguments));
        Process child = new ProcessBuilder(command)
                .redirectErrorStream(true)
                .redirectOutput(output)
                .start();
        try {
            assertThat(child.waitFor(120 + ROWS / 5_000, TimeUnit.SECONDS))
                    .as("the child ended")
                    .isTrue();
        } finally {
            child.destroyForcibly();
        }
        String report = Files.readString(output.toPath());
        assertThat(child.exitValue()).as(report).isZero();
        return report;
    }
}
