package dev.enlist.sql.internal.text;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.enlist.tx.internal.text.Syntax;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SyntaxTest {

    @Test
    void driversAreKnownByTheirMetadataNames() {
        assertThat(Stream.of("PostgreSQL", "MariaDB", "H2", "Microsoft SQL Server", "Oracle Database", "Db2")
                        .map(Syntax::of))
                .containsExactly(Syntax.values());
    }

    @Test
    void aQuotedIdentifierCannotEndEarly() {
        assertThat(Syntax.POSTGRESQL.quoteIdentifier("a\"b")).isEqualTo("\"a\"\"b\"");
        assertThat(Syntax.MARIADB.quoteIdentifier("a`b")).isEqualTo("`a``b`");
        assertThat(Syntax.SQL_SERVER.quoteIdentifier("a]b")).isEqualTo("[a]]b]");
        assertThatIllegalArgumentException().isThrownBy(() -> Syntax.H2.quoteIdentifier("a\0"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"orders", "shop.Orders", "db.\"my shop\".\"a\"\";b\"", "größe$1"})
    void aTableNameIsKeptAsWritten(String name) {
        assertThat(Syntax.POSTGRESQL.tableName(name)).isEqualTo(name);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"", "a b", "a;", "a.", "a.b.c.d", "a--", "a/**/", "\"a", "\"\"", "a(b)", "'a'", "`a`", "\"\0\""})
    void anythingElseIsNotATableName(String name) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Syntax.POSTGRESQL.tableName(name))
                .withMessageStartingWith("Not a table name");
    }
}
