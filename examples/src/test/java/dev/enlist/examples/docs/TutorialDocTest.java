package dev.enlist.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.springframework.boot.SpringBootVersion;

/**
 * Holds the tutorial to the files that {@code bank.AccountsTest} runs. {@code .ci/consumer/run} builds the page itself,
 * with its own pom.
 */
class TutorialDocTest {

    private final Page page = Page.named("tutorial.md");

    @Test
    void theFilesAreTheOnesThatRun() {
        assertThat(page.matches("(?m)^`src/\\w+/(\\S+)`:$"))
                .hasSize(5)
                .allSatisfy(file -> assertThat(page.matches("(?ms)/" + file + "`:\\s+```\\w+\\R(.*?)^```"))
                        .containsExactly(Files.readString(Path.of("src/test", file))));
    }

    @Test
    void thePomNamesWhatIsTested() throws IOException {
        String version = new Page(Files.readString(Path.of("pom.xml")))
                .matches("<version>(.*)</version>")
                .get(0);

        assertThat(page.matches("spring-boot-starter-parent</artifactId>\\s*<version>(.*)</version>"))
                .containsExactly(SpringBootVersion.getVersion());
        assertThat(page.matches("dev.enlist</groupId>\\s*<artifactId>.*\\s*<version>(.*)</version>"))
                .containsOnly(version);
        assertThat(Files.readString(Path.of("pom.xml")))
                .contains(page.matches("<dependency>\\s*<groupId>.*\\s*(<artifactId>.*</artifactId>)"));
    }
}
