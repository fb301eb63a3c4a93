package dev.enlist.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Keeps the Markdown pages true to the code that the build compiles and runs. */
class ManualTest {

    private static final Path ROOT = Path.of("..").toAbsolutePath().normalize();
    private static final Pattern JAVA_BLOCK = Pattern.compile("(?ms)^ *```java\\R(.*?)^ *```");
    private static final Pattern HEADING = Pattern.compile("(?m)^#+ (.*)$");
    private static final Pattern HEADING_LINK = Pattern.compile("\\]\\((?!https?:)([^)#]*)#([^)]+)\\)");
    private static final Pattern INTERNAL_WORD =
            Pattern.compile("(?i)\\b(flight|lane|spool|doom|wire)(s|ed)?\\b(?<!wired)");
    private static final Pattern LOCAL_LINK = Pattern.compile("\\]\\((?!https?:|#)([^)#]+)[^)]*\\)");

    @Test
    void everyJavaBlockStandsInATestOrAnExample() throws IOException {
        StringBuilder compiled = new StringBuilder();
        for (Path source : files(".java")) {
            Path relative = ROOT.relativize(source);
            if (relative.startsWith("examples")
                    || relative.getName(2).toString().equals("test")) {
                compiled.append(squeeze(Files.readString(source)));
            }
        }
        Map<String, Path> blocks = matches(JAVA_BLOCK);

        assertThat(blocks)
                .isNotEmpty()
                .allSatisfy((block, page) -> assertThat(compiled.indexOf(squeeze(block)))
                        .as("where this block of %s stands in the sources:%n%s", page, block)
                        .isNotNegative());
    }

    @Test
    void everyLinkLeadsToAFile() throws IOException {
        for (Path page : files(".md")) {
            LOCAL_LINK
                    .matcher(Files.readString(page))
                    .results()
                    .forEach(link -> assertThat(page.resolveSibling(link.group(1)))
                            .as("a link in %s", page)
                            .exists());
        }
    }

    @Test
    void everyLinkToAHeadingFindsIt() throws IOException {
        for (Path page : files(".md")) {
            for (MatchResult link :
                    HEADING_LINK.matcher(Files.readString(page)).results().toList()) {
                Path target = link.group(1).isEmpty() ? page : page.resolveSibling(link.group(1));
                assertThat(anchorsOf(target))
                        .as("the headings that %s links to in %s", page, target)
                        .containsOnlyOnce(link.group(2));
            }
        }
    }

    private static List<String> anchorsOf(Path page) throws IOException {
        return HEADING.matcher(Files.readString(page))
                .results()
                .map(heading -> heading.group(1)
                        .toLowerCase(Locale.ROOT)
                        .replaceAll("[^\\w -]", "")
                        .replace(' ', '-'))
                .toList();
    }

    @Test
    void theInternalWordsStayOnTheArchitecturePage() throws IOException {
        assertThat(files(".md"))
                .filteredOn(page -> !page.endsWith("architecture.md") && !page.endsWith("CONTRIBUTING.md"))
                .allSatisfy(page -> assertThat(INTERNAL_WORD
                                .matcher(Files.readString(page))
                                .results()
                                .map(MatchResult::group))
                        .as("%s", page)
                        .isEmpty());
    }

    @Test
    void theReadmeListsEveryPage() throws IOException {
        String readme = Files.readString(ROOT.resolve("README.md"));

        assertThat(files(".md"))
                .filteredOn(page -> page.getParent().endsWith("docs"))
                .isNotEmpty()
                .allSatisfy(page -> assertThat(readme).contains("(docs/" + page.getFileName() + ")"));
    }

    private static Map<String, Path> matches(Pattern pattern) throws IOException {
        Map<String, Path> found = new LinkedHashMap<>();
        for (Path page : files(".md")) {
            pattern.matcher(Files.readString(page)).results().forEach(match -> found.put(match.group(1), page));
        }
        return found;
    }

    private static List<Path> files(String ending) throws IOException {
        try (Stream<Path> all = Files.walk(ROOT)) {
            return all.filter(path -> path.toString().endsWith(ending))
                    .filter(path -> !ROOT.relativize(path).toString().matches("(\\.|[^/\\\\]+[/\\\\]target).*"))
                    .toList();
        }
    }

    /** The formatter wraps lines by how deeply they are nested, so white space does not count. */
    private static String squeeze(String code) {
        return code.replaceAll("\\s+", "");
    }
}
