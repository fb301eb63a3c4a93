package dev.enlist.conformance.scripts;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatNullPointerException;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.ScriptException;
import dev.enlist.sql.ScriptReport;
import java.io.IOException;
import java.net.URI;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.jar.JarEntry;
import java.util.jar.JarOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import reactor.core.publisher.Mono;

class ScriptResourceTest extends OnBothPaths {

    /** The change of charset, beyond the first buffer, makes the reader go back. */
    private static final byte[] SCRIPT = ("-- " + "x".repeat(40_000)
                    + "\nset client_encoding = 'LATIN1';\ninsert into t values (ascii('é'));\n")
            .getBytes(ISO_8859_1);

    @TempDir
    Path folder;

    private Path jar() throws IOException {
        Path jar = folder.resolve("my shop.jar");
        try (JarOutputStream out = new JarOutputStream(Files.newOutputStream(jar))) {
            out.putNextEntry(new JarEntry("db/"));
            out.putNextEntry(new JarEntry("db/a b+c.sql"));
            out.write(SCRIPT);
        }
        return jar;
    }

    private Path directory() throws IOException {
        Files.write(Files.createDirectories(folder.resolve("db")).resolve("a b+c.sql"), SCRIPT);
        return folder;
    }

    private static URL resource(Path root, String name) throws IOException {
        try (URLClassLoader loader = new URLClassLoader(new URL[] {root.toUri().toURL()}, null)) {
            return loader.getResource(name);
        }
    }

    @Test
    void runsFromAJarOrADirectoryEvenIfAnEventLoopStartsIt() throws IOException {
        for (Path root : List.of(jar(), directory())) {
            URL url = resource(root, "db/a b+c.sql");

            ScriptReport report = await(db.sql("delete from t")
                    .update()
                    .then(Mono.defer(() -> db.script(url).run())));

            assertThat(ids()).containsExactly(233);
            assertThat(report.size()).isEqualTo(SCRIPT.length).isEqualTo(report.position());
        }
    }

    @Test
    void aFailureNamesTheResourceAndTheLine() throws IOException {
        URL url = resource(jar(), "db/a b+c.sql");
        pg.execute("insert into t values (233)");

        assertThat(failureOf(db.script(url).run()))
                .isInstanceOf(ScriptException.class)
                .hasMessageStartingWith(url + ", line 3");
    }

    @Test
    void whatIsNoFileIsRefused() throws IOException {
        URL absent = URI.create("jar:" + jar().toUri() + "!/absent.sql").toURL();

        for (URL url : List.of(resource(jar(), "db"), resource(directory(), "db"), absent)) {
            assertThat(failureOf(db.script(url).run())).isInstanceOf(IOException.class);
        }
        assertThatNullPointerException()
                .isThrownBy(() -> db.script(getClass().getResource("absent.sql")))
                .withMessageContaining("getResource");
    }
}
