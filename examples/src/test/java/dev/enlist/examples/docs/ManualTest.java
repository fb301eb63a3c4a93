package dev.enlist.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Keeps the Markdown pages true to the code that the build compiles and runs. */
class ManualTest {

    private static final Path ROOT = Path.of("..").toAbsolutePath().normalize();
    private static final Pattern JAVA_BLOCK = Pattern.compile("(?ms)^ *```java\\R(.*?)^ *```");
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
