package dev.enlist.spring.internal;

import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.Advisor;
import org.springframework.aop.framework.ProxyFactory;
import org.springframework.aop.support.DefaultPointcutAdvisor;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.context.ApplicationContext;
import org.springframework.data.r2dbc.repository.support.R2dbcRepositoryFactoryBean;
import org.springframework.transaction.annotation.AnnotationTransactionAttributeSource;
import org.springframework.transaction.interceptor.TransactionAttributeSource;
import org.springframework.transaction.interceptor.TransactionInterceptor;

/**
 * Honours {@code @Transactional} on the application's R2DBC repository interfaces. Spring Data marks their proxies as
 * having an interceptor of their own, so Spring adds none, and yet for R2DBC it adds none itself.
 */
final class RepositoryTransactions implements BeanPostProcessor {

    private final ApplicationContext application;

    RepositoryTransactions(ApplicationContext application) {
        this.application = application;
    }

    @Override
    public Object postProcessBeforeInitialization(Object bean, String name) {
        if (bean instanceof R2dbcRepositoryFactoryBean<?, ?, ?> repository) {
            repository.addRepositoryFactoryCustomizer(factory -> factory.addRepositoryProxyPostProcessor(
                    (proxy, information) -> advise(proxy, information.getRepositoryInterface())));
        }
        return bean;
    }

    private void advise(ProxyFactory proxy, Class<?> repository) {
        RetryAnnotations.requireTransactional(repository);
        for (Advisor advisor : proxy.getAdvisors()) {
            if (advisor.getAdvice() instanceof TransactionInterceptor own) {
                if (own.getClass() == TransactionInterceptor.class) {
                    proxy.replaceAdvisor(
                            advisor, new DefaultPointcutAdvisor(ScopedInterceptor.replacing(own, application)));
                }
                return;
            }
        }
        TransactionAttributeSource attributes = application
                .getBeanProvider(TransactionAttributeSource.class)
                .getIfUnique(AnnotationTransactionAttributeSource::new);
        proxy.addAdvice(new OnInterface(application, attributes, repository));
    }

    /**
     * Reads the interface alone. The annotations of Spring Data's base class have never had an effect, and would give
     * every single statement a BEGIN and a COMMIT, and every findAll() a deadline and a limit.
     */
    private static final class OnInterface extends ScopedInterceptor {

        private final Class<?> repository;

        OnInterface(ApplicationContext application, TransactionAttributeSource attributes, Class<?> repository) {
            super(application, attributes);
            this.repository = repository;
        }

        @Override
        Class<?> targetClass(MethodInvocation invocation) {
            return repository;
        }

        @Override
        @Nullable
        Object invokeOther(MethodInvocation invocation) throws Throwable {
            return invocation.proceed();
        }
    }
}
