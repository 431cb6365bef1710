-- The tables that the example plans start from. Load it into an empty database.

create table users (id bigint generated always as identity primary key, name text not null);
create index users_name on users (name);
insert into users (name) select 'User ' || n from generate_series(1, 2000) n;

create table posts (
  id bigint generated always as identity primary key,
  title text not null,
  published boolean not null default false,
  updated_at timestamp not null default now()
);
insert into posts (title, published, updated_at)
select 'Post ' || n, n % 2 = 0, timestamp '2025-01-01' + n * interval '1 hour' from generate_series(1, 2000) n;

create table customers (id uuid primary key default gen_random_uuid(), address text);
insert into customers select md5(n::text)::uuid, n || ' Main St, Springfield, IL' from generate_series(1, 2000) n;
insert into customers values (md5('0')::uuid, null);

create table accounts (id bigint generated always as identity primary key, email text not null);
insert into accounts (email) select 'User' || n || '@Example.com' from generate_series(1, 2000) n;

create table products (id bigint primary key, title text not null, slug text, price numeric);
insert into products select n, 'Crème No. ' || n, null, n / 4.0 from generate_series(1, 500) n;

create table invoices (id bigint generated always as identity primary key, sum numeric not null);
insert into invoices (sum) select n from generate_series(1, 100) n;

create table labels (name text primary key);
insert into labels values ('news'), ('help');

create table drafts (id bigint generated always as identity primary key, body text);
insert into drafts (body) values ('Unsent');

create table suppliers (id int primary key, phone text, fax text);
insert into suppliers values (1, '555-0100', '555-0101'), (2, '555-0102', null);

create type ticket_colour as enum ('red', 'green');
create table tickets (id bigint primary key, subject text, votes int not null constraint tickets_votes check (votes < 100));
create index tickets_subject on tickets (subject);
insert into tickets values (1, 'Cannot sign in', 3), (2, null, 0);

create table parcels (id serial primary key, weight integer);
create table parcel_scans (parcel_id integer not null references parcels on delete cascade, place text);
insert into parcels (weight) select n from generate_series(1, 500) n;
insert into parcel_scans select id, 'Depot' from parcels;

create type case_state as enum ('open', 'done');
create table cases (id integer primary key, state case_state not null default 'open');
insert into cases values (1, 'open'), (2, 'done');

create table tenants (schema_name text primary key);
insert into tenants values ('acme'), ('globex'), ('initech');
create schema acme create table contacts (id integer primary key, phone text);
create schema globex create table contacts (id integer primary key, phone text);
create schema initech create table contacts (id integer primary key, phone text);
insert into acme.contacts values (1, '555-0100'), (2, null);
insert into globex.contacts select n, '555-' || n from generate_series(1000, 1500) n;
