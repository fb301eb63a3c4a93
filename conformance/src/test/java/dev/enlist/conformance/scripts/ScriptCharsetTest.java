package dev.enlist.conformance.scripts;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Script;
import dev.enlist.sql.ScriptException;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A file that declares its encoding means what the server takes it to mean. */
class ScriptCharsetTest extends OnBothPaths {

    @TempDir
    Path folder;

    @BeforeEach
    void createKept() {
        pg.execute("create table kept (n serial, v text)");
    }

    /** Each character of the text stands for one byte. */
    private Script script(String bytes) throws IOException {
        return db.script(Files.writeString(folder.resolve("load.sql"), bytes, ISO_8859_1));
    }

    private static String bytes(String hex) {
        return new String(HexFormat.of().parseHex(hex), ISO_8859_1);
    }

    private List<String> kept() {
        return pg.queryList("select v from kept order by n", String.class);
    }

    private String converted(String hex, String encoding) {
        return pg.queryList("select convert_from(decode('" + hex + "', 'hex'), '" + encoding + "')", String.class)
                .get(0);
    }

    @ParameterizedTest
    @CsvSource({
        "EUC_JP, a1c1a1ddada18eb18fb0a1a1bd",
        "EUC_JIS_2004, a4f7a1c1",
        "SJIS, 955c8160817cb18740",
        "SHIFT_JIS_2004, 82f5955c",
        "BIG5, b35ca145a1c2f9d6",
        "GBK, 955ca1a4a1aa",
        "EUC_CN, a1a4a1aab0a1",
        "GB18030, 955ca8bc8135f43795328236",
        "EUC_KR, b0a1a2e6a2e8",
        "UHC, 8141a2e8c9a1",
        "EUC_TW, c4a18ea2a1a1a1a6",
        "JOHAB, d0b1d9e8"
    })
    void theServerConvertsMultibyteCharacters(String encoding, String hex) throws IOException {
        String text = bytes(hex);

        await(script("set client_encoding = '" + encoding + "';\ninsert into kept (v) values (E'" + text + "');\n"
                        + "copy kept (v) from stdin;\n" + text.repeat(5_000) + "\n\\.\n")
                .run());

        String expected = converted(hex, encoding);
        assertThat(kept()).containsExactly(expected, expected.repeat(5_000));
    }

    @Test
    void everyCharacterOfEverySingleByteEncodingIsTheServers() throws IOException {
        pg.execute("""
                create function valid(b bytea, e name) returns boolean language plpgsql as
                  $$ begin return convert_from(b, e) <> ''; exception when data_exception then return false; end $$""", """
                create table sample as select e, string_agg(b, '') b
                from (select pg_encoding_to_char(i) e from generate_series(1, 41) i where pg_encoding_max_length(i) = 1) e,
                  (select decode(to_hex(i), 'hex') b from generate_series(128, 255) i) b
                where valid(b, e) group by e""");
        StringBuilder sql = new StringBuilder();
        for (String sample : pg.queryList("select e || ' ' || encode(b, 'hex') from sample order by e", String.class)) {
            String[] parts = sample.split(" ", -1);
            sql.append("set names '%s'; insert into kept (v) values ('%s');\n".formatted(parts[0], bytes(parts[1])));
        }

        await(script(sql.toString()).run());

        assertThat(kept())
                .hasSizeGreaterThan(25)
                .isEqualTo(pg.queryList("select convert_from(b, e) from sample order by e", String.class));
    }

    @Test
    void aCharacterThatTheServerLacksIsRefusedByLineBeforeAnythingRuns() throws IOException {
        for (String hex : List.of("a9a1", "a427")) {
            Script script = script("insert into t values (1); set client_encoding = euc_jp;\nselect '" + bytes("a4a2")
                    + "';\nselect '" + bytes(hex) + "';");

            for (var run : List.of(script.statementByStatement().run(), REQUIRED.run(script.run()))) {
                assertThat(failureOf(run))
                        .isInstanceOf(ScriptException.class)
                        .hasMessageContaining("line 3: The bytes here are not valid EUC_JP");
            }
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void eachPartOfAFileIsConvertedFromItsOwnEncoding() throws IOException {
        String part = "set names '%s'; insert into kept (v) values ('%s');\n";

        await(script(part.formatted("euc_jp", bytes("a1c1"))
                        + part.formatted("sjis", bytes("955c"))
                        + part.formatted("utf8", bytes("e282ac"))
                        + part.formatted("euc_jp", bytes("a4a2")))
                .run());

        assertThat(kept()).containsExactly(converted("a1c1", "EUC_JP"), "表", "€", "あ");
    }

    @Test
    void namingTheDeclaredCharsetChangesNothing() throws IOException {
        await(script("set client_encoding = euc_jp; insert into kept (v) values ('" + bytes("a1c1") + "')")
                .charset(Charset.forName("EUC-JP"))
                .run());

        assertThat(kept()).containsExactly(converted("a1c1", "EUC_JP"));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            begin; set local client_encoding = latin1; | commit;
            begin; set client_encoding = latin1; | rollback;
            begin; savepoint s; set names 'latin1'; | rollback to s; commit;
            begin; select set_config('client_encoding', 'latin1', true); | end;
            set client_encoding = latin1; | reset client_encoding;
            set client_encoding = latin1; | reset all;
            set client_encoding = latin1; | discard all;
            set client_encoding = sjis; | set names default; set local client_encoding = latin1;
            """)
    void aDeclarationEndsAsItDoesOnTheServer(String start, String end) throws IOException {
        Script script = script(start + " select '" + bytes("c9") + "'; " + end + " insert into " + pg.schema()
                + ".kept (v) values ('" + bytes("c3a9") + "')");

        await(script.run());

        assertThat(kept()).containsExactly("é");
    }

    @Test
    void aCopyCannotHaveAnEncodingOtherThanTheOneDeclared() throws IOException {
        assertThat(failureOf(script("set names 'latin1';\ncopy kept (v) from stdin (encoding 'utf8');\n\\.\n")
                        .run()))
                .hasMessageContaining("line 2: This COPY names an ENCODING");
    }
}
