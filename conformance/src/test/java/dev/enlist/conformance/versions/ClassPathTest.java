package dev.enlist.conformance.versions;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.slf4j.LoggerFactory;

@ExtendWith(PostgresExtension.class)
class ClassPathTest {

    private final Logger logger = (Logger) LoggerFactory.getLogger("dev.enlist");
    private final ListAppender<ILoggingEvent> log = new ListAppender<>();

    @BeforeEach
    void listen() {
        log.start();
        logger.addAppender(log);
    }

    @AfterEach
    void stopListening() {
        logger.detachAppender(log);
    }

    @Test
    void aDriverWithARenamedFieldTakesThePortablePathAndSaysSoOnce(TestDatabase pg) throws Exception {
        // Left open, since its event loops outlive the test. Netty's native library can be loaded only once.
        Isolated loader = new Isolated(
                jar -> !jar.matches(".*(linux-|osx-|mariadb|blockhound).*"),
                (name, bytes) -> name.startsWith("io.r2dbc.postgresql.client.ReactorNettyClient")
                        ? new String(bytes, ISO_8859_1)
                                .replace("messageSubscriber", "renamedSubscriber")
                                .getBytes(ISO_8859_1)
                        : bytes);

        assertThat(loader.run(Tour.class, pg.r2dbcUrl())).isEqualTo(Tour.EXPECTED);

        assertThat(log.list)
                .singleElement()
                .extracting(ILoggingEvent::getFormattedMessage)
                .asString()
                .contains("portable path", "No field messageSubscriber");
    }

    @Test
    void everythingWorksOnH2WithoutThePostgresDriverNettyOrThePool() throws Exception {
        try (Isolated loader = new Isolated(
                jar -> !jar.matches(".*(postgres|netty|mariadb|pool|spring|jooq).*"), (name, bytes) -> bytes)) {
            for (String absent : new String[] {"io.netty.buffer.ByteBuf", "io.r2dbc.postgresql.client.Client"}) {
                assertThatThrownBy(() -> loader.loadClass(absent)).isInstanceOf(ClassNotFoundException.class);
            }

            assertThat(loader.run(Tour.class, "r2dbc:h2:mem:///tour?options=DB_CLOSE_DELAY=-1;DB_CLOSE_ON_EXIT=FALSE"))
                    .isEqualTo(Tour.EXPECTED);
            assertThat(log.list).isEmpty();
        }
    }

    @Test
    void statementsArePipelinedWithNettyOnTheModulePathAndNoPackageOpened(TestDatabase pg, @TempDir Path folder)
            throws Exception {
        Map<Boolean, String> paths = Stream.of(
                        System.getProperty("java.class.path").split(File.pathSeparator))
                .filter(entry -> !entry.matches(".*(linux-|osx-).*"))
                .collect(Collectors.partitioningBy(
                        entry -> new File(entry).getName().startsWith("netty-"),
                        Collectors.joining(File.pathSeparator)));
        Path output = folder.resolve("output");
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-XX:TieredStopAtLevel=1",
                        "-Dtest.log.level=DEBUG",
                        "--module-path",
                        paths.get(true),
                        "--add-modules",
                        "ALL-MODULE-PATH",
                        "--class-path",
                        paths.get(false),
                        Tour.class.getName(),
                        pg.r2dbcUrl())
                .redirectErrorStream(true)
                .redirectOutput(output.toFile())
                .start();
        try {
            assertThat(child.waitFor(150, TimeUnit.SECONDS)).isTrue();
        } finally {
            child.destroyForcibly();
        }
        assertThat(Files.readString(output))
                .contains(Tour.EXPECTED, "BEGIN, 2 statements")
                .doesNotContain("portable path");
    }
}
