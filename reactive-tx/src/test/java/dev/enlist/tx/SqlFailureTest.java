package dev.enlist.tx;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.SqlFailure.Kind;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.R2dbcNonTransientResourceException;
import io.r2dbc.spi.R2dbcRollbackException;
import io.r2dbc.spi.R2dbcTimeoutException;
import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SqlFailureTest {

    private static Kind kindOf(Throwable error) {
        return SqlFailure.of(error).orElseThrow().kind();
    }

    @ParameterizedTest(name = "{0} {1} {2} is {3}")
    @CsvSource(textBlock = """
            PostgreSQL, 40P01,     0, DEADLOCK
            PostgreSQL, 40001,     0, SERIALIZATION_FAILURE
            PostgreSQL, 40002,     0, OTHER
            PostgreSQL, 40003,     0, OTHER
            PostgreSQL, 55P03,     0, LOCK_TIMEOUT
            PostgreSQL, 57014,     0, STATEMENT_CANCELLED
            PostgreSQL, 57P01,     0, CONNECTION_FAILURE
            PostgreSQL, 57P03,     0, CONNECTION_FAILURE
            PostgreSQL, 53300,     0, CONNECTION_FAILURE
            PostgreSQL, 08006,     0, CONNECTION_FAILURE
            PgBouncer,  08P01,     0, CONNECTION_FAILURE
            PostgreSQL, 28P01,     0, OTHER
            PostgreSQL, 25006,     0, READ_ONLY
            PostgreSQL, 26000,     0, STALE_STATEMENT
            PostgreSQL, 0A000,     0, OTHER
            PostgreSQL, 23505,     0, UNIQUE_VIOLATION
            PostgreSQL, 23503,     0, FOREIGN_KEY_VIOLATION
            PostgreSQL, 23502,     0, NOT_NULL_VIOLATION
            PostgreSQL, 23514,     0, CHECK_VIOLATION
            PostgreSQL, 23P01,     0, EXCLUSION_VIOLATION
            MySQL,      40001,  1213, DEADLOCK
            MySQL,      HY000,  1205, LOCK_TIMEOUT
            MySQL,      HY000,  3572, LOCK_TIMEOUT
            MySQL,      HY000,  3960, OTHER
            MySQL,      21000,  1222, OTHER
            MySQL,      23000,  1062, UNIQUE_VIOLATION
            MySQL,      23000,  1452, FOREIGN_KEY_VIOLATION
            MySQL,      HY000,  3819, CHECK_VIOLATION
            MySQL,      HY000,  1836, READ_ONLY
            MariaDB,    HY000,  1020, SERIALIZATION_FAILURE
            MariaDB,    70100,  1927, CONNECTION_FAILURE
            SQL Server, 40001,  1205, DEADLOCK
            SQL Server, S0001,  1205, DEADLOCK
            SQL Server,      ,  1205, DEADLOCK
            SQL Server, S0002,  3960, SERIALIZATION_FAILURE
            SQL Server, S0001,  1222, LOCK_TIMEOUT
            SQL Server, S0001,  8177, OTHER
            SQL Server, S0001,  1213, OTHER
            SQL Server, 23000,  2627, UNIQUE_VIOLATION
            Oracle,     61000,    60, DEADLOCK
            Oracle,     72000,  8177, SERIALIZATION_FAILURE
            Oracle,     61000,    54, LOCK_TIMEOUT
            Oracle,     72000,  1205, OTHER
            Oracle,     72000,  1213, OTHER
            Oracle,     23000,     1, UNIQUE_VIOLATION
            H2,         40001, 40001, DEADLOCK
            H2,         HYT00, 50200, LOCK_TIMEOUT
            """)
    void theStateAndCodeDecideWhateverTheClass(String engine, String state, int code, Kind kind) {
        assertThat(kindOf(new R2dbcRollbackException(engine, state, code))).isEqualTo(kind);
        assertThat(kindOf(new R2dbcNonTransientResourceException(engine, state, code)))
                .isEqualTo(kind);
    }

    @Test
    void onlyTheReadOnlyOptionOfMySqlMeansReadOnly() {
        assertThat(kindOf(new R2dbcRollbackException("running with the --read-only option", "HY000", 1290)))
                .isEqualTo(Kind.READ_ONLY);
        assertThat(kindOf(new R2dbcRollbackException("running with the --secure-file-priv option", "HY000", 1290)))
                .isEqualTo(Kind.OTHER);
    }

    @Test
    void withoutAStateOnlyAResourceErrorIsAConnectionFailure() {
        assertThat(kindOf(new R2dbcNonTransientResourceException("closed", new IOException())))
                .isEqualTo(Kind.CONNECTION_FAILURE);
        assertThat(kindOf(new R2dbcTimeoutException("the pool is empty"))).isEqualTo(Kind.OTHER);
    }

    @Test
    void looksThroughWrappersToTheErrorThatHasAState() {
        R2dbcException conflict = new R2dbcRollbackException("conflict", "40001");
        Throwable wrapped = new IllegalStateException(new R2dbcNonTransientResourceException("vague", conflict));

        SqlFailure failure = SqlFailure.of(wrapped).orElseThrow();

        assertThat(failure.exception()).isSameAs(conflict);
        assertThat(failure.isConflict()).isTrue();
        assertThat(failure.sqlState()).isEqualTo("40001");
        assertThat(failure.constraint()).isEmpty();
    }

    @Test
    void findsNothingInACycleOfOtherErrors() {
        Throwable first = new IllegalStateException();
        first.initCause(new IllegalArgumentException(first));

        assertThat(SqlFailure.of(first)).isEmpty();
    }
}
