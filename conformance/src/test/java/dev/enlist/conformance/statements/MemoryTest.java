package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Path;
import dev.enlist.conformance.pipeline.Pools;
import dev.enlist.conformance.servers.NeedsOwnSession;
import java.io.File;
import java.nio.file.Files;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Runs {@link SmallHeap} in a JVM of its own. */
@NeedsOwnSession("it counts the session's prepared statements")
class MemoryTest extends OnBothPaths {

    private static final int ROWS = Integer.getInteger("enlist.memory.rows", 50_000);
    private static final int TEXTS = Integer.getInteger("enlist.memory.texts", 1_000);

    @Test
    @Timeout(value = 30, unit = TimeUnit.MINUTES)
    void rowsAndDistinctTextsFitIn64Megabytes(@TempDir File directory) throws Exception {
        File output = new File(directory, "output");
        // On the portable path the statements are the driver's, and by default it keeps them all.
        String url = path == Path.PORTABLE ? Pools.url(pg, "preparedStatementCacheQueries=256") : pg.r2dbcUrl();
        Process child = new ProcessBuilder(
                        new File(System.getProperty("java.home"), "bin/java").getPath(),
                        "-Xmx64m",
                        // Behind a slow subscriber the driver takes tens of megabytes of direct memory.
                        "-XX:MaxDirectMemorySize=" + (path == Path.PORTABLE ? "1g" : "64m"),
                        "-XX:+UseSerialGC",
                        "-XX:+ExitOnOutOfMemoryError",
                        "-cp",
                        System.getProperty("java.class.path"),
                        SmallHeap.class.getName(),
                        url,
                        path.name(),
                        Integer.toString(ROWS),
                        Integer.toString(TEXTS))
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
        assertThat(report).doesNotContain("LEAK").contains("distinct texts");
        if (System.getProperty("enlist.memory.rows") != null) {
            System.out.print(report);
        }
    }
}
