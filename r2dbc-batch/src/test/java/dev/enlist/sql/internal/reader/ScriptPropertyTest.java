package dev.enlist.sql.internal.reader;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.internal.text.Syntax;
import java.io.IOException;
import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;

class ScriptPropertyTest {

    @Provide
    Arbitrary<List<String>> statements() {
        return Arbitraries.of(
                        "select E'\\';'\r\n'\\';'",
                        "do $body$ begin; $b$ end $body$",
                        "select /* ; /* ; */ ; */ \"a;\"\"\", '😀'';'",
                        "create function f() returns int begin atomic select 1; end",
                        "select 1 -- ;\n+ 2")
                .list()
                .ofMaxSize(5);
    }

    @Provide
    Arbitrary<String> noise() {
        return Arbitraries.of(
                        "'",
                        "\\",
                        "\\.",
                        "$$",
                        ";",
                        "--",
                        "/*",
                        "*/",
                        "/*!",
                        "/*+",
                        "\n",
                        "\r",
                        " ",
                        "(",
                        "x",
                        "set ",
                        "names ",
                        "copy t from stdin",
                        "delimiter ",
                        "set standard_conforming_strings=off;")
                .list()
                .ofMaxSize(10)
                .map(parts -> String.join("", parts));
    }

    @Property(seed = "1", tries = 300)
    void whereAReadEndsMakesNoDifference(
            @ForAll("statements") List<String> statements, @ForAll @IntRange(max = 150) int cut) throws IOException {
        String script = " ".repeat(CharSource.CHUNK - cut) + String.join(";\n", statements);

        assertThat(ScriptReaderTest.read(ScriptReader.of(script, Syntax.POSTGRESQL)))
                .isEqualTo(statements);
    }

    @Property(seed = "2", tries = 3000)
    void anyTextIsReadOrRefusedAtOneOfItsLines(@ForAll("noise") String script, @ForAll boolean mariaDb)
            throws IOException {
        try {
            assertThat(ScriptReaderTest.read(ScriptReader.of(script, mariaDb ? Syntax.MARIADB : Syntax.POSTGRESQL)))
                    .doesNotContainNull();
        } catch (ScriptSyntaxException e) {
            assertThat(e.line()).isBetween(1L, (long) script.split("\n", -1).length);
        }
    }
}
