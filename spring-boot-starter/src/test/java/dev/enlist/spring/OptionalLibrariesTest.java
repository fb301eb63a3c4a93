package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.outbox.Outbox;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class OptionalLibrariesTest extends InApplication {

    /** Spring itself needs micrometer-observation and micrometer-commons. */
    private static final Pattern OPTIONAL = Pattern.compile(
            "(spring-(web|data|test|jdbc)|micrometer-(core|jakarta|tracing)|jakarta.transaction"
                    + "|context-propagation|spring-boot-(web|http|data|jdbc|micrometer|health|test|jackson|reactor-netty)|reactor-netty-http|r2dbc-proxy|jackson).*");

    @TempDir
    private Path folder;

    @Test
    void theStarterRunsWithoutWebFluxSpringDataMicrometerAndTheOutbox() throws Exception {
        assertThat(run(BareApplication.class, false)).as(output()).isZero();
        assertThat(ids()).containsExactly(0, 1);
        assertThat(db.queryLong("select count(to_regclass('enlist_outbox'))")).isZero();
    }

    @Test
    void theOutboxRunsWithoutTheOthers() throws Exception {
        assertThat(run(BareOutboxApplication.class, true)).as(output()).isZero();
        assertThat(ids()).containsExactly(5);
    }

    @Test
    void aHandlerWithoutTheOutboxFailsTheStart() throws Exception {
        assertThat(run(BareOutboxApplication.Handler.class, false)).isNotZero();
        assertThat(output()).contains("Handler.handle", "Add the dependency dev.enlist:outbox");
    }

    private String output() throws IOException {
        return Files.readString(folder.resolve("log"));
    }

    private int run(Class<?> main, boolean withOutbox) throws Exception {
        List<String> all = List.of(System.getProperty("java.class.path").split(File.pathSeparator));
        Path outbox = Path.of(
                Outbox.class.getProtectionDomain().getCodeSource().getLocation().toURI());
        List<String> bare = all.stream()
                .filter(entry -> !OPTIONAL.matcher(new File(entry).getName()).matches())
                .filter(entry -> withOutbox || !Path.of(entry).equals(outbox))
                .toList();
        assertThat(all).anyMatch(entry -> entry.contains("spring-webflux")).contains(outbox.toString());
        Path log = folder.resolve("log");
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-XX:TieredStopAtLevel=1",
                        "-cp",
                        String.join(File.pathSeparator, bare),
                        main.getName(),
                        "--spring.r2dbc.url=" + db.r2dbcUrl())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        try {
            assertThat(child.waitFor(150, TimeUnit.SECONDS)).isTrue();
        } finally {
            child.destroyForcibly();
        }
        return child.exitValue();
    }
}
