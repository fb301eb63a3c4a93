package dev.enlist.sql.internal.reader;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.enlist.tx.internal.text.Syntax;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ScriptEncodingTest {

    @TempDir
    Path directory;

    @ParameterizedTest
    @CsvSource({
        "UTF-8, false", "UTF-8, true", "UTF-16LE, false", "UTF-16LE, true",
        "UTF-16BE, false", "UTF-16BE, true", "UTF-32LE, true", "UTF-32BE, true"
    })
    void unicodeIsDetected(Charset charset, boolean mark) throws IOException {
        String sql = "select '" + "é😀".repeat(20_000) + "'";

        assertThat(read(((mark ? "\uFEFF" : "") + sql + ";\r\n" + sql).getBytes(charset), null))
                .containsExactly(sql, sql);
    }

    @Test
    void joinedFilesAndEmptyFilesAreRead() throws IOException {
        assertThat(read("\uFEFFselect 1;\n\uFEFFselect 2;".getBytes(UTF_8), null))
                .containsExactly("select 1", "select 2");
        assertThat(read(new byte[0], null)).isEmpty();
    }

    @Test
    void undecodableBytesAreReportedByLineAndReadWithTheirCharset() throws IOException {
        byte[] bytes = ("select 1;\n".repeat(5000) + "select\n'é';").getBytes(ISO_8859_1);

        assertRefused(bytes, "Line 5002: The bytes here are not valid UTF-8", "script(path).charset(");
        assertThat(read(bytes, ISO_8859_1)).endsWith("select\n'é'");
    }

    @Test
    void aFileCutWithinACharacterIsRefused() {
        assertRefused(Arrays.copyOf("select é".getBytes(UTF_8), 8), "Line 1", "not valid UTF-8");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "SET client_encoding = 'WIN1252'",
                "set session client_encoding to win1252",
                "set names 'windows-1252'",
                "select pg_catalog.set_config('client_encoding', 'win1252', false)"
            })
    void aDeclaredEncodingDecodesTheRestAndIsNotSent(String declaration) throws IOException {
        // The first two characters are also valid UTF-8, so they have been decoded ahead.
        String data = "Ã© €\n".repeat(10_000);
        String script = declaration + ";\ncopy t from stdin;\n" + data + "\\.\n";

        assertThat(read(script.getBytes("windows-1252"), null)).containsExactly("copy t from stdin", data);
    }

    @Test
    void aNamedCharsetOrAMarkOverridesTheDeclaration() throws IOException {
        String script = "set client_encoding = 'LATIN1'; select 'é'";

        assertThat(read(script.getBytes(UTF_8), UTF_8)).containsExactly("select 'é'");
        assertThat(read(("\uFEFF" + script).getBytes(UTF_16LE), ISO_8859_1)).containsExactly("select 'é'");
    }

    @Test
    void aFileOnTheServerIsInTheDeclaredEncodingToo() throws IOException {
        String script = """
                set client_encoding = latin1;
                copy t from '/f';
                copy t (a) from program 'p' with (format csv);
                copy (select a from t) to '/f' with csv header;
                copy t from '/f' (encoding 'sjis');
                """;

        assertThat(read(script.getBytes(UTF_8), null))
                .containsExactly(
                        "copy t from '/f' encoding E'latin1' ",
                        "copy t (a) from program 'p' with ( encoding E'latin1', format csv)",
                        "copy (select a from t) to '/f' with encoding E'latin1'  csv header",
                        "copy t from '/f' (encoding 'sjis')");
    }

    @Test
    void whatIsNotTextIsNamed() {
        assertRefused("\nset client_encoding = MULE_INTERNAL;".getBytes(UTF_8), "Line 2", "mule_internal");
        assertRefused("select 1;\n\0".getBytes(UTF_8), "Line 2", "NUL character");
        assertRefused("PGDMP\1".getBytes(UTF_8), "Line 1", "pg_restore");
        assertRefused(new byte[] {0x1f, (byte) 0x8b, 8}, "Line 1", "compressed");
        assertThatIOException()
                .isThrownBy(() -> ScriptReader.open(directory, null, Syntax.POSTGRESQL, new ServerConversions()))
                .withMessageContaining("not a regular file");
    }

    private void assertRefused(byte[] bytes, String start, String reason) {
        assertThatExceptionOfType(ScriptSyntaxException.class)
                .isThrownBy(() -> read(bytes, null))
                .withMessageStartingWith(start)
                .withMessageContaining(reason);
    }

    private List<String> read(byte[] bytes, Charset charset) throws IOException {
        Path file = Files.write(directory.resolve("script.sql"), bytes);
        return ScriptReaderTest.read(ScriptReader.open(file, charset, Syntax.POSTGRESQL, new ServerConversions()));
    }
}
