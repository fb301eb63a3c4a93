package dev.enlist.sql.internal.reader;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;

import dev.enlist.sql.internal.reader.ScriptItem.CopyData;
import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.tx.internal.text.Syntax;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ScriptReaderTest {

    @Test
    void statementsComeVerbatimWithTheirLines() throws IOException {
        String script =
                "-- head\r\nBEGIN;\r\n\r\n/* c */ select :a, 'x\r\n;y' -- in\r\n, $1;;\r\n/*+ hint */ commit -- end";

        try (ScriptReader reader = ScriptReader.of(script, Syntax.POSTGRESQL)) {
            assertThat(List.of(reader.next(), reader.next(), reader.next(), reader.next(), reader.next()))
                    .containsExactly(
                            new Statement("BEGIN", 2, "BEGIN", false),
                            new Statement("select :a, 'x\r\n;y' -- in\r\n, $1", 4, null, false),
                            new Statement("/*+ hint */ commit", 7, "COMMIT", false),
                            new ScriptItem.End(),
                            new ScriptItem.End());
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"\n", "\r\n", "\r"})
    void aDumpIsReadWithAnyLineEnding(String eol) throws IOException {
        String data = "1\t'; -- \\N\n\\.x\n\\\\.\n".replace("\n", eol);
        String script = ("\\restrict K3y\nCOPY public.t (a, \"from\") FROM stdin; -- rows\n%s\\.\n"
                        + "copy u from STDIN;\n\\.\n\\unrestrict K3y\n")
                .replace("\n", eol)
                .formatted(data);

        assertThat(read(script))
                .containsExactly("COPY public.t (a, \"from\") FROM stdin", data, "copy u from STDIN", "");
    }

    @Test
    void otherFormsOfCopyHaveNoData() throws IOException {
        assertThat(read("copy t from 'stdin'; copy (select * from stdin) to '/f'; select 1"))
                .hasSize(3);
    }

    @Test
    void longCopyDataComesInBoundedPiecesOfWholeCharacters() throws IOException {
        String data = "x" + "😀".repeat(200_000) + "\n";

        assertThat(read("copy t from stdin;\n" + data + "\\.")).containsExactly("copy t from stdin", data);
    }

    @Test
    void backslashesAreEscapesWhileStringsDoNotConform() throws IOException {
        String script = """
                SET standard_conforming_strings = off;
                select 'a\\';', N'\\\\', 'b'
                '\\'';
                reset all;
                select '\\';
                """;

        assertThat(read(script))
                .containsExactly(
                        "SET standard_conforming_strings = off",
                        "select  E'a\\';',  nchar E'\\\\',  E'b'\n'\\''",
                        "reset all",
                        "select '\\'");
    }

    @Test
    void aMariaDbDumpMayChangeItsDelimiter() throws IOException {
        String script = """
                /*M!999999\\- sandbox */
                /*!40014 SET UNIQUE_CHECKS=0 */;
                DELIMITER $$
                create procedure p() begin select '$$'; end$$
                delimiter ;;
                /*!50003 create*/ /*!50003 trigger t begin do 1; end */;;
                DELIMITER ;
                select \\N; # done
                """;

        assertThat(read(ScriptReader.of(script, Syntax.MARIADB)))
                .containsExactly(
                        "/*!40014 SET UNIQUE_CHECKS=0 */",
                        "create procedure p() begin select '$$'; end",
                        "/*!50003 create*/ /*!50003 trigger t begin do 1; end */",
                        "select \\N");
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " => ", quoteCharacter = '~', textBlock = """
            select 1;|\\connect other => 2 => \\connect is a command of psql
            select 1|, 2 \\gset => 2 => \\gset is a command of psql
            \\restrict a \\! ls => 1 => \\restrict is a command of psql
            select 1;|select|'a;|| => 3 => The string that starts here never ends
            |/* /* */| => 2 => The comment that starts here never ends
            |copy t from stdin;|1|2 => 2 => may have been cut short
            copy t from stdin; select 1;|\\. => 1 => Something follows COPY
            copy t to stdout => 1 => has nowhere to write
            copy t from stdin (format binary); => 1 => Binary COPY
            copy t from stdin with (encoding 'latin1'); => 1 => always sent as UTF-8
            copy t from stdin;|1|\\.|\\echo => 4 => \\echo
            """)
    void whatCannotRunIsRefusedByLine(String script, long line, String reason) {
        assertThatExceptionOfType(ScriptSyntaxException.class)
                .isThrownBy(() -> read(script.replace('|', '\n')))
                .withMessageContaining(reason)
                .satisfies(e -> assertThat(e.line()).isEqualTo(line));
    }

    @Test
    void onlyOneStatementIsHeldAtATime() throws IOException {
        String many = "-- comment\n".repeat(20_000) + "select 1;\n".repeat(20_000) + "copy t from stdin;\n"
                + "row\n".repeat(50_000) + "\\.\n";
        String endless = many + "select '" + "x".repeat(200_000);

        assertThat(read(new ScriptReader(new StringSource(many), Syntax.POSTGRESQL, 50_000, new ServerConversions())))
                .hasSize(20_002);
        assertThatExceptionOfType(ScriptSyntaxException.class)
                .isThrownBy(() -> read(new ScriptReader(
                        new StringSource(endless), Syntax.POSTGRESQL, 50_000, new ServerConversions())))
                .withMessageStartingWith("Line 90003: The statement that starts here is longer than");
    }

    private static List<String> read(String script) throws IOException {
        return read(ScriptReader.of(script, Syntax.POSTGRESQL));
    }

    /** Each statement's text, followed by its data if it has any. */
    static List<String> read(ScriptReader reader) throws IOException {
        try (reader) {
            List<String> texts = new ArrayList<>();
            while (reader.next() instanceof Statement statement) {
                texts.add(statement.sql());
                if (statement.copyFromStdin()) {
                    texts.add(readData(reader));
                }
            }
            assertThat(reader.bytesRead()).isEqualTo(reader.size());
            return texts;
        }
    }

    private static String readData(ScriptReader reader) throws IOException {
        StringBuilder data = new StringBuilder();
        CopyData piece;
        do {
            piece = (CopyData) reader.next();
            assertThat(piece.bytes().length).isLessThan(100_000);
            data.append(new String(piece.bytes(), UTF_8));
        } while (!piece.last());
        return data.toString();
    }
}
