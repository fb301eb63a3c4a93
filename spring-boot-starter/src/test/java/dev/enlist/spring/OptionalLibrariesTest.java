package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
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
            "(spring-(web|data|test|jdbc)|micrometer-(core|jakarta)|jakarta.transaction"
                    + "|context-propagation|spring-boot-(web|http|data|jdbc|micrometer|health|test|jackson|reactor-netty)|reactor-netty-http|r2dbc-proxy|jackson).*");

    @Test
    void theStarterRunsWithoutWebFluxSpringDataAndMicrometer(@TempDir Path folder) throws Exception {
        List<String> all = List.of(System.getProperty("java.class.path").split(File.pathSeparator));
        List<String> bare = all.stream()
                .filter(entry -> !OPTIONAL.matcher(new File(entry).getName()).matches())
                .toList();
        assertThat(all).anyMatch(entry -> entry.contains("spring-webflux"));
        Path log = folder.resolve("log");
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-XX:TieredStopAtLevel=1",
                        "-cp",
                        String.join(File.pathSeparator, bare),
                        BareApplication.class.getName(),
                        "--spring.r2dbc.url=" + db.r2dbcUrl())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        try {
            assertThat(child.waitFor(150, TimeUnit.SECONDS)).isTrue();
        } finally {
            child.destroyForcibly();
        }
        assertThat(child.exitValue()).as(Files.readString(log)).isZero();
        assertThat(ids()).containsExactly(0, 1);
    }
}
